package engine

// A Var is a Cell that only ever holds values of type T.
//
// Get and Set are Tx.Read and Tx.Write with the common cases in front, cut into steps that
// each inline, so that an access is a single call. The sizes are in tuning.go.
type Var[T any] struct {
	_    [0]*T // forbids converting a *Var[T] to a *Var[U]
	cell Cell
}

// Cell returns v without its type.
func (v *Var[T]) Cell() *Cell { return &v.cell }

// Init sets the value of a zero variable that no other goroutine can reach yet.
func (v *Var[T]) Init(x T) { v.cell.Init(Encode(x)) }

// Get returns v's value as tx sees it.
func (v *Var[T]) Get(tx *Tx) T {
	c := &v.cell
	if tx.isQuick() {
		switch value, version, ok := c.Peek(); {
		case !ok:
		case tx.isTiny():
			if tx.admitsEntry(c) {
				tx.log.push(c, value, version)
				return Decode[T](value)
			}
		case tx.admitsRead(c, version):
			if tx.reads.canPush() {
				tx.reads.push(c)
				return Decode[T](value)
			}
			tx.reads.add(c)
			return Decode[T](value)
		case tx.isSmall() && tx.admitsEntry(c) && tx.readLogHolds():
			tx.log.push(c, value, version)
			return Decode[T](value)
		}
	} else if tx.isQuickSnapshot() {
		if value, version, ok := c.Peek(); ok && version <= tx.horizon {
			return Decode[T](value)
		}
	}
	return Decode[T](tx.Read(c))
}

// Set makes x the value of v when tx commits.
func (v *Var[T]) Set(tx *Tx, x T) {
	c := &v.cell
	var value *Value
	if tx.isQuick() && tx.writesQuickly() {
		e := tx.log.scan(c)
		if e == nil {
			e = tx.log.push(c, Value{}, unread)
		}
		value = tx.markWritten(e, c)
	} else {
		value = tx.Write(c)
	}
	if !Replace(value, x) {
		*value = Encode(x)
	}
}

// isQuick reports whether the other steps may be used.
func (tx *Tx) isQuick() bool { return !debugging && tx != nil && tx.mode == optimistic }

func (tx *Tx) isQuickSnapshot() bool { return !debugging && tx != nil && tx.mode == snapshotting }

// admitsEntry reports whether c has no entry, and the entries still hold.
func (tx *Tx) admitsEntry(c *Cell) bool {
	entries := tx.log.list
	for i := range entries {
		e := &entries[i]
		if e.cell == c {
			return false
		}
		if e.cell.stamp.Load() != e.version {
			if e.version != unread { // apart, or the compiler computes both as a value
				return false
			}
		}
	}
	return true
}

// readLogHolds reports whether no cell in the read log is locked or has changed.
func (tx *Tx) readLogHolds() bool {
	for _, c := range tx.reads.list {
		if s := c.stamp.Load(); s&flags != 0 || s > tx.horizon {
			return false
		}
	}
	return true
}

// writesQuickly reports whether a write needs no index, and no record to undo it.
func (tx *Tx) writesQuickly() bool { return len(tx.log.list) < shortLog && tx.branch == wholeBody }

package engine

// Every run sees the state of a single instant. A read that may be newer than
// that instant checks that the earlier reads still hold, and so moves the
// instant up to itself. A run that writes nothing takes effect there.

// Read returns c's value as tx sees it.
func (tx *Tx) Read(c *Cell) Value {
	tx.CheckLive()
	if tx.mode == snapshotting {
		return c.readAt(tx.horizon)
	}
	tx.approach(c)
	e := tx.log.find(c)
	if e != nil && (e.version != unread || e.branch != unwritten) {
		return e.value
	}
	v, version := c.read()
	switch {
	case tx.mode == protected:
		e.value, e.version = v, version
	case !tx.isTiny() && tx.admitsRead(c, version):
		tx.reads.add(c)
	case tx.isSmall():
		tx.checkReads()
		if e == nil {
			e = tx.log.add(c)
		}
		e.value, e.version = v, version
	default:
		for ; version > tx.horizon; v, version = c.read() {
			tx.extend(c, version)
		}
		tx.reads.add(c)
	}
	return v
}

// isTiny reports whether the run has fewer than its first entries, and so no read log.
func (tx *Tx) isTiny() bool { return len(tx.log.list) < firstEntries }

// isSmall reports whether checking all reads costs less than moving the clock.
func (tx *Tx) isSmall() bool { return len(tx.log.list) < smallLog && len(tx.reads.list) < shortLog }

// admitsRead reports whether c, at that version, can go in the read log.
func (tx *Tx) admitsRead(c *Cell, version stamp) bool {
	return version <= tx.horizon && tx.written&c.filterBit() == 0
}

// Write marks c as written, and returns its value for the caller to replace.
func (tx *Tx) Write(c *Cell) *Value {
	tx.CheckLive()
	if tx.mode == snapshotting {
		panic("stm: write in a Snapshot, which is read-only; use stm.Atomically to write")
	}
	tx.approach(c)
	e := tx.log.touch(c)
	tx.saveForUndo(e)
	return tx.markWritten(e, c)
}

func (tx *Tx) markWritten(e *entry, c *Cell) *Value {
	tx.written |= c.filterBit()
	e.branch = tx.branch
	return &e.value
}

// filterBit ignores the address under exploration, where runs must repeat exactly.
func (c *Cell) filterBit() uint64 { return 1 << (c.address() >> cellBits * scaled % 64) }

func (tx *Tx) hasWritten(c *Cell) bool {
	e := tx.log.find(c)
	return e != nil && e.branch != unwritten
}

// extend moves the horizon past a version of c. The clock must be read first: a
// commit between the check and a later reading could change a checked cell, and
// yet stamp it below the new horizon.
func (tx *Tx) extend(c *Cell, version stamp) {
	tx.extensions++
	if tx.extensions > maxExtensions {
		tx.conflict(c)
	}
	horizon := clockAtLeast(version)
	tx.checkReads()
	tx.horizon = horizon
}

func (tx *Tx) checkReads() {
	if c := tx.staleRead(false); c != nil {
		tx.conflict(c)
	}
}

// approach precedes each use of a cell that is not quick.
func (tx *Tx) approach(c *Cell) {
	tx.meter.noteAccess(c)
	if tx.mode != protected {
		return
	}
	held := tx.reserve(c)
	if !held {
		tx.conflict(c)
	}
}

// staleRead returns a cell that has changed since it was read, or nil. Another's
// lock counts as a change: otherwise two commits that each write what the other
// read both pass. If committing, the run has locked its own writes.
func (tx *Tx) staleRead(committing bool) *Cell {
	entries, horizon := tx.log.list, tx.horizon
	for i := range entries {
		if e := &entries[i]; e.cell.stamp.Load()&^reserved != e.version {
			if e.version != unread && (!committing || e.branch == unwritten) {
				return e.cell
			}
		}
	}
	for _, c := range tx.reads.list {
		s := c.stamp.Load()
		if s&^flags > horizon {
			return c
		}
		if s&locked != 0 && (!committing || !tx.hasWritten(c)) {
			return c
		}
	}
	return nil
}

// Confirm abandons the run unless c, which it has read, is still unchanged. So
// what the caller has found in plain memory that c guards fits the run's instant.
func (tx *Tx) Confirm(c *Cell) {
	s := c.stamp.Load() &^ reserved
	holds := s&locked == 0 && s <= tx.horizon
	if e := tx.log.find(c); e != nil && e.version != unread {
		holds = s == e.version
	}
	if !holds {
		tx.conflict(c)
	}
}

package engine

// These are the common cases of Read and Write, cut into steps that each inline.
// Package tvar strings them together, so that a Get or a Set is a single call. As
// one function here they would be a second call, which costs a third of a read.
//
// After Quick, a read is Peek and then one of these, or else Read:
//
//	IsTiny, AdmitsEntry                  AddEntry
//	not IsTiny, AdmitsRead               AddRead if ReadsQuickly, or else AddReadSlow
//	IsSmall, AdmitsEntry, ReadLogHolds   AddEntry
//
// A write is WritesQuickly and then WriteKnown, or else WriteNew. The sizes are in tuning.go.

// Quick reports whether the other steps may be used.
func (tx *Tx) Quick() bool { return !debugging && tx != nil && tx.mode == optimistic }

// Peek is one try at c.read. It fails if c is locked or reserved, or has just changed.
func (c *Cell) Peek() (_ Value, version uint64, ok bool) {
	version, v := c.stamp.Load()&^flags, Value{c.word.Load(), c.ptr.Load()}
	return v, version, c.stamp.Load() == version
}

// IsTiny reports whether the run has fewer than its first entries, and so no read log.
func (tx *Tx) IsTiny() bool { return len(tx.log.list) < firstEntries }

// AdmitsRead reports whether c, at that version, can go in the read log.
func (tx *Tx) AdmitsRead(c *Cell, version uint64) bool {
	return version <= tx.horizon && tx.written&c.filterBit() == 0
}

// ReadsQuickly reports whether the read log has room, and is not looking for repeats.
func (tx *Tx) ReadsQuickly() bool { return tx.reads.canPush() }

// AddRead logs c, after ReadsQuickly.
func (tx *Tx) AddRead(c *Cell) { tx.reads.push(c) }

// AddReadSlow logs c in any case.
func (tx *Tx) AddReadSlow(c *Cell) { tx.reads.add(c) }

// IsSmall reports whether checking all reads costs less than moving the clock.
func (tx *Tx) IsSmall() bool { return len(tx.log.list) < smallLog && len(tx.reads.list) < shortLog }

// ReadLogHolds reports whether no cell in the read log is locked or has changed.
func (tx *Tx) ReadLogHolds() bool {
	for _, c := range tx.reads.list {
		if s := c.stamp.Load(); s&flags != 0 || s > tx.horizon {
			return false
		}
	}
	return true
}

// AdmitsEntry reports whether c has no entry, and the entries still hold.
func (tx *Tx) AdmitsEntry(c *Cell) bool {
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

// AddEntry logs what Peek returned, after AdmitsEntry.
func (tx *Tx) AddEntry(c *Cell, v Value, version uint64) { tx.log.push(c, v, version) }

// WritesQuickly reports whether a write needs no index, and no record to undo it.
func (tx *Tx) WritesQuickly() bool { return len(tx.log.list) < shortLog && tx.branch == wholeBody }

// WriteKnown is Write after WritesQuickly. It returns nil if c has no entry.
func (tx *Tx) WriteKnown(c *Cell) *Value {
	entries := tx.log.list
	for i := len(entries) - 1; i >= 0; i-- { // most often it has just been read
		if e := &entries[i]; e.cell == c {
			return tx.markWritten(e, c)
		}
	}
	return nil
}

// WriteNew is Write after WriteKnown has returned nil.
func (tx *Tx) WriteNew(c *Cell) *Value {
	return tx.markWritten(tx.log.push(c, Value{}, unread), c)
}

package engine

import "slices"

// Every run sees the state of a single instant. A read that may be newer than
// that instant checks that the earlier reads still hold, and so moves the
// instant up to itself. A run that writes nothing takes effect there.

type readEntry struct {
	cell  *Cell
	stamp stamp
}

// holds reports whether the cell is unlocked and unchanged since it was read.
func (r readEntry) holds() bool { return r.cell.stamp.Load()&^reserved == r.stamp }

// Read returns c's value as tx sees it. It handles only what needs no call, so
// that it keeps everything in registers, and leaves the rest to readSlow.
func (tx *Tx) Read(c *Cell) Value {
	if debugging || tx == nil || tx.mode != optimistic || tx.writes.mayHave(c) {
		return tx.readSlow(c)
	}
	s, v, reads := c.stamp.Load(), c.value(), tx.reads // as in c.read
	if (s^c.stamp.Load())|s&(locked|reserved) != 0 || len(reads) == cap(reads) {
		return tx.readSlow(c)
	}
	if len(reads) < smallReads {
		for _, r := range reads {
			if r.cell == c || !r.holds() {
				return tx.readSlow(c)
			}
		}
	} else if s > tx.horizon {
		return tx.readSlow(c)
	}
	reads[:len(reads)+1][len(reads)] = readEntry{c, s}
	tx.reads = tx.reads[:len(reads)+1]
	return v
}

func (tx *Tx) readSlow(c *Cell) Value {
	tx.CheckLive()
	if tx.mode == snapshotting {
		return tx.snapshot.read(c)
	}
	tx.noteAccess(c)
	if i := tx.writes.position(c); i >= 0 {
		return tx.writes.entries[i].value
	}
	if tx.mode == reserving {
		tx.reserve(c)
		return c.value()
	}
	v, s := c.read()
	if len(tx.reads) < smallReads {
		tx.checkReads()
		if !slices.Contains(tx.reads, readEntry{c, s}) {
			tx.logRead(c, s)
		}
	} else if tx.logRead(c, s); s > tx.horizon {
		tx.extend(c, s)
	}
	return v
}

func (tx *Tx) checkReads() {
	for _, r := range tx.reads {
		if !r.holds() {
			tx.conflict(r.cell)
		}
	}
}

// extend moves the horizon past s, the stamp just read from c. The clock must
// be read first: a commit between the check and a later reading could change a
// checked cell, and yet stamp its other writes below the new horizon.
func (tx *Tx) extend(c *Cell, s stamp) {
	tx.untidy = true
	if tx.extensions++; tx.extensions > maxExtensions {
		tx.conflict(c)
	}
	tx.horizon = clockAtLeast(s)
	tx.checkReads()
}

func (tx *Tx) logRead(c *Cell, s stamp) {
	if len(tx.reads) == cap(tx.reads) {
		tx.makeRoomForReads()
	}
	tx.reads = append(tx.reads, readEntry{c, s})
}

// makeRoomForReads keeps the log within a constant factor of the cells read.
// Looking for repeats only when the log has doubled costs O(1) for each read.
func (tx *Tx) makeRoomForReads() {
	tx.untidy = true
	if len(tx.reads) >= tx.compactAt {
		tx.dropRepeats()
		tx.compactAt = max(firstCompaction, 2*len(tx.reads))
	}
	if len(tx.reads) > cap(tx.reads)/2 {
		tx.reads = grown(tx.reads)
	}
}

// dropRepeats leaves one entry for each cell. The repeats have the same stamp,
// since a read with a newer one would have found the first entry stale.
func (tx *Tx) dropRepeats() {
	if len(tx.reads) <= smallReads {
		return
	}
	index := newCellIndex(len(tx.reads))
	kept := 0
	for _, r := range tx.reads {
		slot := index.slot(r.cell, func(i int) *Cell { return tx.reads[i].cell })
		if *slot == 0 {
			tx.reads[kept] = r
			kept++
			*slot = uint32(kept)
		}
	}
	tx.reads = truncated(tx.reads, kept)
}

package engine

type writeEntry struct {
	cell   *Cell
	value  Value
	branch uint64 // the branch that wrote value
	stamp  stamp  // during a commit, the cell's stamp before it was locked
}

// An undoEntry keeps a buffered value that a branch has overwritten.
type undoEntry struct {
	position int
	value    Value
	branch   uint64
}

// A writeLog buffers a run's writes, one entry for each cell.
type writeLog struct {
	entries []writeEntry
	filter  uint64    // has the bit of every cell that this run has written
	index   cellIndex // covers entries while they are more than smallWrites; else all 0
	undo    []undoEntry

	branch   uint64 // the innermost open branch; 0 outside any
	branches uint64 // how many have been entered, which names the next
}

// Write makes v the value of c when tx commits.
func (tx *Tx) Write(c *Cell, v Value) {
	if debugging || tx == nil || tx.mode != optimistic || tx.writes.mayHave(c) || len(tx.writes.entries) >= smallWrites {
		tx.writeSlow(c, v)
		return
	}
	tx.writes.add(c, v)
}

func (tx *Tx) writeSlow(c *Cell, v Value) {
	tx.CheckLive()
	if tx.mode == snapshotting {
		panic("stm: write in a Snapshot, which is read-only; use stm.Atomically to write")
	}
	tx.noteAccess(c)
	l := &tx.writes
	if i := l.position(c); i >= 0 {
		l.overwrite(i, v)
		return
	}
	if len(l.entries) == cap(l.entries) {
		l.entries = grown(l.entries)
	}
	l.add(c, v)
	if len(l.entries) > smallWrites {
		tx.untidy = true
		l.indexLast()
	}
}

// add needs room in entries, which there always is for smallWrites of them.
func (l *writeLog) add(c *Cell, v Value) {
	n, branch := len(l.entries), l.branch
	w := &l.entries[:n+1][n]
	l.filter |= filterBit(c)
	l.entries = l.entries[:n+1]
	w.cell, w.value, w.branch = c, v, branch
}

// overwrite saves the old value once for each branch, not once for each write.
func (l *writeLog) overwrite(i int, v Value) {
	w := &l.entries[i]
	if l.branch != 0 && w.branch != l.branch {
		l.undo = append(l.undo, undoEntry{i, w.value, w.branch})
	}
	w.value, w.branch = v, l.branch
}

// filterBit ignores the address under exploration, where runs must repeat exactly.
func filterBit(c *Cell) uint64 { return 1 << (c.hash() >> 26 * scaled) }

// mayHave rules most cells out of a short log without a search.
func (l *writeLog) mayHave(c *Cell) bool { return l.filter&filterBit(c) != 0 }

// inFirstFew saves most calls of position, since it inlines.
func (l *writeLog) inFirstFew(c *Cell) bool {
	for i := range min(len(l.entries), 4) {
		if l.entries[i].cell == c {
			return true
		}
	}
	return false
}

// position returns where c's entry is, or -1.
func (l *writeLog) position(c *Cell) int {
	if len(l.entries) > smallWrites {
		return int(*l.slot(c)) - 1
	}
	for i := range l.entries {
		if l.entries[i].cell == c {
			return i
		}
	}
	return -1
}

func (l *writeLog) slot(c *Cell) *uint32 {
	return l.index.slot(c, func(i int) *Cell { return l.entries[i].cell })
}

// indexLast adds the newest entry to the index, and the others if it lacks them.
func (l *writeLog) indexLast() {
	n := len(l.entries)
	from := n - 1
	if 2*n > len(l.index) {
		l.index, from = newCellIndex(2*n), 0
	} else if from == smallWrites {
		from = 0
	}
	for i := from; i < n; i++ {
		*l.slot(l.entries[i].cell) = uint32(i + 1)
	}
}

// truncate drops all but the first n entries. Emptying slots in the reverse of
// the order that filled them cannot break a chain of probes.
func (l *writeLog) truncate(n int) {
	if len(l.entries) > smallWrites {
		stay := n
		if n <= smallWrites {
			stay = 0
		}
		for i := len(l.entries) - 1; i >= stay; i-- {
			*l.slot(l.entries[i].cell) = 0
		}
	}
	for i := n; i < len(l.entries); i++ {
		l.entries[i].cell, l.entries[i].value.ptr = nil, nil
	}
	l.entries = l.entries[:n]
}

// rollBack returns the log to when it had so many entries and undo entries.
func (l *writeLog) rollBack(entries, undos int) {
	for i := len(l.undo) - 1; i >= undos; i-- {
		u := l.undo[i]
		l.entries[u.position].value, l.entries[u.position].branch = u.value, u.branch
	}
	l.undo = truncated(l.undo, undos)
	l.truncate(entries)
}

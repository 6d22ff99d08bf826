package engine

// A readLog lists the cells that a run has read and has no entry for. It needs no
// versions: each cell was at or below the horizon when it was read, and a commit
// since then would have lifted it above.
//
// Repeats do no harm, except to memory. A full log drops them. If they were many,
// it goes on to skip most as they come, by keeping in its slots where recent cells
// lie. That lasts into later runs for as long as it pays.
type readLog struct {
	table[*Cell]
	lookFrom int // the length up to which push may stand in for add; 0 while skipping
	repeats  int // that this run has dropped or skipped
}

var spareReadLogs spareTables[*Cell]

func (r *readLog) canPush() bool { return len(r.list) < r.lookFrom }

// push needs room.
func (r *readLog) push(c *Cell) {
	n := len(r.list)
	last := &r.list[:n+1][n]
	r.list = r.list[:n+1]
	*last = c
}

func (r *readLog) add(c *Cell) {
	if len(r.list) == cap(r.list) {
		r.makeRoom()
	}
	if r.lookFrom == 0 {
		// A slot that is out of date is harmless, so the slots are never cleared.
		a := uint(c.address())
		slot := &r.slots[(a>>cellBits+a>>16)&uint(len(r.slots)-1)]
		if i := uint(*slot); i < uint(len(r.list)) && r.list[i] == c {
			r.repeats++
			return
		}
		*slot = uint32(len(r.list))
	}
	r.push(c)
}

// makeRoom keeps the log within a constant factor of the cells read. It frees at
// least half, so that dropping repeats costs O(1) for each read.
func (r *readLog) makeRoom() {
	if len(r.list) >= shortReadLog {
		r.dropRepeats()
	}
	if len(r.list) > cap(r.list)/2 {
		spareReadLogs.grow(&r.table)
	}
	r.chooseWay(len(r.list))
}

// chooseWay decides whether to skip repeats, given how many reads were kept.
func (r *readLog) chooseWay(kept int) {
	r.lookFrom = cap(r.list)
	if r.repeats > kept && cap(r.list) >= shortReadLog {
		r.lookFrom = 0
	}
}

func (r *readLog) clear() {
	kept := len(r.list)
	clear(r.list)
	r.list = r.list[:0]
	spareReadLogs.shrink(&r.table, kept)
	r.chooseWay(kept)
	r.repeats = 0
}

// dropRepeats borrows the slots for an exact table, of positions plus one.
func (r *readLog) dropRepeats() {
	clear(r.slots)
	kept := 0
	for _, c := range r.list {
		for h := hash(c.address()); ; h += probeStep {
			slot := &r.slots[h&uint(len(r.slots)-1)]
			if *slot == 0 {
				r.list[kept] = c
				kept++
				*slot = uint32(kept)
			}
			if r.list[*slot-1] == c {
				break
			}
		}
	}
	r.repeats += len(r.list) - kept
	clear(r.list[kept:])
	r.list = r.list[:kept]
}

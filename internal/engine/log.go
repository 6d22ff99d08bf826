package engine

// An entry is what a run knows of one cell. It serves both the read and the write.
type entry struct {
	cell    *Cell
	version stamp  // that the run read, or unread
	value   Value  // as the run sees it; meaningless if neither read nor written
	branch  uint64 // that last wrote value, or unwritten
}

const (
	unread    = ^stamp(0)
	unwritten = 0
)

// A log has one entry for each of the first few cells that a run reads, and for
// each that it writes or reserves. Its other reads are in a readLog. No entry is
// removed during the run, not even by a branch that is abandoned.
//
// Past shortLog entries it is indexed. A slot holds base plus a position, and is
// empty if it is below base. So raising base empties them all.
type log struct{ table[entry] }

var spareLogs spareTables[entry]

// probe returns c's slot, or the empty one where it belongs.
func (l *log) probe(c *Cell) *uint32 {
	for h := hash(c.address()); ; h += probeStep {
		slot := &l.slots[h&uint(len(l.slots)-1)]
		if *slot < l.base || l.list[*slot-l.base].cell == c {
			return slot
		}
	}
}

// find returns c's entry, or nil.
func (l *log) find(c *Cell) *entry {
	if len(l.list) > shortLog {
		if slot := *l.probe(c); slot >= l.base {
			return &l.list[slot-l.base]
		}
		return nil
	}
	return l.scan(c)
}

// scan is find without the index. It starts at the end, since a write most often follows its read.
func (l *log) scan(c *Cell) *entry {
	entries := l.list
	for i := len(entries) - 1; i >= 0; i-- {
		if e := &entries[i]; e.cell == c {
			return e
		}
	}
	return nil
}

// push appends an entry that the caller has room for, and indexes if need be.
func (l *log) push(c *Cell, v Value, version stamp) *entry {
	n := len(l.list)
	e := &l.list[:n+1][n]
	l.list = l.list[:n+1]
	e.cell, e.version, e.value, e.branch = c, version, v, unwritten
	return e
}

// touch returns c's entry, which it adds if need be. That may move the others.
func (l *log) touch(c *Cell) *entry {
	if e := l.find(c); e != nil {
		return e
	}
	return l.add(c)
}

// add makes an entry, neither read nor written, for a cell that has none.
func (l *log) add(c *Cell) *entry {
	n := len(l.list)
	indexed := n
	if n == cap(l.list) {
		l.emptySlots()
		spareLogs.grow(&l.table)
		indexed = 0
	} else if n == shortLog {
		indexed = 0
	}
	l.push(c, Value{}, unread)
	for i := indexed; i <= n && n >= shortLog; i++ {
		*l.probe(l.list[i].cell) = l.base + uint32(i)
	}
	return &l.list[n]
}

func (l *log) emptySlots() {
	l.base += uint32(len(l.list))
	if l.base >= 1<<31 { // before it could wrap around
		clear(l.slots)
		l.base = 1
	}
}

// clear forgets the entries, and every reference in them.
func (l *log) clear() {
	entries := l.list
	l.list = entries[:0]
	for i := range entries { // the built-in is a call, and slower for a few
		entries[i].cell, entries[i].value.ptr = nil, nil
	}
}

package engine

import "math/bits"

// A cellIndex finds a cell's entry in a log, by linear probing. A slot holds
// the entry's position plus one, or 0. It has no pointers for the collector to
// scan, and is several times faster than a Go map.
type cellIndex []uint32

// newCellIndex returns an index that n entries leave at most half full.
func newCellIndex(n int) cellIndex { return make(cellIndex, 1<<bits.Len(uint(2*n-1))) }

// slot returns c's slot, or the empty one where it belongs. cellAt returns the
// cell at a position in the log.
func (x cellIndex) slot(c *Cell, cellAt func(int) *Cell) *uint32 {
	for h := c.hash(); ; h++ {
		slot := &x[h&uint32(len(x)-1)]
		if *slot == 0 || cellAt(int(*slot-1)) == c {
			return slot
		}
	}
}

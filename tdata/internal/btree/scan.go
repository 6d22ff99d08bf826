package btree

import (
	"sort"

	"github.com/tandem/tandem/stm"
)

// A Direction is the way that a scan goes, as the step from one index to the next.
type Direction int

// The directions.
const (
	Forward  Direction = 1
	Backward Direction = -1
)

// Beyond reports whether a scan reaches a after b, given the comparison of a with b.
func (d Direction) Beyond(comparison int) bool {
	return d == Forward && comparison > 0 || d == Backward && comparison < 0
}

// Reached reports whether a scan reaches a no sooner than b, given the comparison of a with b.
func (d Direction) Reached(comparison int) bool { return comparison == 0 || d.Beyond(comparison) }

// Scan yields the entries in one direction. It starts at the first key for which begun is
// true, as it must be for all later ones, or at the end of the tree if begun is nil.
//
// yield may change the tree. Each step finds the next key as the tree is then.
func (t *Tree[K, V, O]) Scan(tx *stm.Tx, d Direction, begun func(K) bool, yield func(K, V) bool) {
	c := cursor[K, V]{direction: d}
	beyondLast := func(k K) bool { return d.Beyond(t.Order.Compare(k, c.last.Key)) }
	for {
		c.root, c.rootWrites = t.root.Get(tx), t.root.writes.Load()
		if c.root == nil || t.walk(tx, &t.root, c.root, &c, begun, yield) != changed {
			return
		}
		begun = beyondLast
	}
}

// A cursor is the state of a scan.
type cursor[K, V any] struct {
	direction  Direction
	root       *node[K, V] // when the walk began; Clear changes no other slot
	rootWrites uint64
	last       *Entry[K, V] // the last that was yielded
}

// An outcome says why a walk ended.
type outcome uint8

const (
	finished outcome = iota
	stopped          // yield returned false
	changed          // yield replaced a node that the walk is in, so it must start again from the root
)

// walk scans the subtree n, which is in the slot at.
func (t *Tree[K, V, O]) walk(tx *stm.Tx, at *slot[K, V], n *node[K, V], c *cursor[K, V], begun func(K) bool, yield func(K, V) bool) outcome {
	if n.isLeaf() {
		return t.walkLeaf(tx, at, n, c, n.start(c.direction, begun), yield)
	}
	for i := n.start(c.direction, begun); 0 <= i && i < len(n.children); i += int(c.direction) {
		child := n.children[i]
		below := t.walk(tx, child, child.Get(tx), c, begun, yield)
		if below != finished {
			return below
		}
		if at.Get(tx) != n {
			return changed
		}
		begun = nil
	}
	return finished
}

func (t *Tree[K, V, O]) walkLeaf(tx *stm.Tx, at *slot[K, V], n *node[K, V], c *cursor[K, V], from int, yield func(K, V) bool) outcome {
	writes := at.writes.Load()
	for i := from; uint(i) < uint(n.len()); i += int(c.direction) {
		e := n.at(i)
		if !yield(e.Key, e.Value) {
			return stopped
		}
		c.last = e
		if (!t.Options.QuickScans || at.writes.Load() != writes) && at.Get(tx) != n {
			return changed
		}
		if t.root.writes.Load() != c.rootWrites && t.root.Get(tx) != c.root {
			return changed
		}
	}
	return finished
}

// start returns the index of the entry or child at which a scan enters n.
func (n *node[K, V]) start(d Direction, begun func(K) bool) int {
	place := 0
	switch {
	case begun != nil:
		place = sort.Search(n.len(), func(i int) bool { return begun(n.key(i)) == (d == Forward) })
	case d == Backward:
		place = n.len()
	}
	if d == Backward && n.isLeaf() {
		return place - 1
	}
	return place
}

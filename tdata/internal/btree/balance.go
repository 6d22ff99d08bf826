package btree

import (
	"cmp"

	"github.com/tandem/tandem/stm"
	"github.com/tandem/tandem/tdata/internal/striped"
)

const (
	// defaultMaxLeaf weighs a write, which copies a leaf, against a watch, which
	// waits on each leaf that it has read.
	defaultMaxLeaf = 19
	// defaultMaxChildren weighs the depth against the number of transactions that a
	// split disturbs, which are all those that went through the parent.
	defaultMaxChildren = 32
)

// limits returns the least and the greatest size of a node like n. The least is well
// under half, so that a few deletes do not undo a split.
func (t *Tree[K, V, O]) limits(n *node[K, V]) (least, most int) {
	most = int(cmp.Or(t.Options.MaxChildren, defaultMaxChildren))
	if n.isLeaf() {
		most = int(cmp.Or(t.Options.MaxLeaf, defaultMaxLeaf))
	}
	return max(2, most*3/8), most
}

// store puts n in place of the path's last node, and splits or merges upwards as needed.
func (t *Tree[K, V, O]) store(tx *stm.Tx, path []step[K, V], n *node[K, V]) {
	for level := len(path) - 1; level > 0; level-- {
		at, parent := path[level].at, path[level-1]
		switch least, most := t.limits(n); {
		case n.size() > most:
			left, separator, right := n.halves()
			t.set(tx, at, left)
			n = parent.node.withChild(parent.index, separator, t.newSlot(tx, right))
		case n.size() < least:
			n = t.refill(tx, parent, n, most)
		default:
			t.set(tx, at, n)
			return
		}
	}
	t.storeRoot(tx, n)
}

// refill stores n, which is too small, by merging it with a sibling or evening the
// two out. It returns their new parent.
func (t *Tree[K, V, O]) refill(tx *stm.Tx, parent step[K, V], n *node[K, V], most int) *node[K, V] {
	i := max(parent.index-1, 0)
	leftSlot, between, rightSlot := parent.node.children[i], parent.node.at(i), parent.node.children[i+1]
	var both *node[K, V]
	if i == parent.index {
		both = joined(n, between, rightSlot.Get(tx))
	} else {
		both = joined(leftSlot.Get(tx), between, n)
	}
	if both.size() <= most-most/8 { // a fuller node would soon split again
		t.set(tx, leftSlot, both)
		t.set(tx, rightSlot, nil)
		return parent.node.withoutChild(i + 1)
	}
	left, separator, right := both.halves()
	t.set(tx, leftSlot, left)
	t.set(tx, rightSlot, right)
	return parent.node.withSeparator(i, separator)
}

// storeRoot makes n the root, and adds or removes a level as needed.
func (t *Tree[K, V, O]) storeRoot(tx *stm.Tx, n *node[K, V]) {
	switch _, most := t.limits(n); {
	case n.size() > most:
		var none V
		left, separator, right := n.halves()
		children := []*slot[K, V]{t.newSlot(tx, left), t.newSlot(tx, right)}
		n = single(t.Options, separator, none).above(children, t.countAbove(tx, n))
	case !n.isLeaf() && n.size() == 1:
		only, count := n.children[0].Get(tx), n.count
		t.set(tx, n.children[0], nil)
		n = only.part(0, only.len())
		if !only.isLeaf() {
			n = n.above(only.children, count)
		}
	}
	t.set(tx, &t.root, n)
}

// countAbove returns the count for a new root above the halves of the old one.
func (t *Tree[K, V, O]) countAbove(tx *stm.Tx, old *node[K, V]) *striped.Count {
	switch {
	case t.Options.Uncounted:
		return nil
	case !old.isLeaf():
		return old.count
	}
	count := new(striped.Count)
	count.Add(tx, 0, old.len())
	return count
}

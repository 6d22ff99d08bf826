// Package btree is the B+ tree under tdata's ordered containers.
//
// A variable holds a whole node, and a node is immutable. So a change stores a
// copy of one leaf, a scan reads one variable for each leaf, and only a split or
// a merge writes to the nodes above. Unlike the textbook's leaves, these are not
// linked to each other, since a link would make a split write to a neighbour.
//
// Between operations:
//
//  1. Entries are in leaves, in order, and all leaves are at one depth.
//  2. An inner node has a separator between each two children. No key before it
//     is greater, and no key after it is less. Only [Tree.Add] puts an equal key before it.
//  3. No node is over its greatest size, and only the root is under its least.
//     An empty tree has no node, and an inner root has two children or more.
//  4. A variable that is not in the tree holds nil, unless [Tree.Clear] dropped it. A
//     snapshot keeps the variables that it can see, and would else keep their later
//     entries too. And that is how a scan finds out that its leaf has been merged away.
//
// An operation makes all its comparisons before its first write, so a comparison
// that panics changes nothing.
package btree

import (
	"math/rand/v2"

	"github.com/tandem/tandem/stm"
)

// A Tree holds entries in the order O. The zero Tree is empty. Set Order and
// Options before its first use.
type Tree[K, V any, O Order[K, V]] struct {
	Order   O
	Options Options
	root    slot[K, V]
}

// Options fit a tree to its use.
type Options struct {
	// MaxLeaf and MaxChildren are the greatest sizes of nodes: 4 or more, or 0 for the default.
	MaxLeaf, MaxChildren uint8
	// MaxInline is the size in bytes of the largest entry that is copied with its node,
	// or 0 for the default. A larger one is behind a pointer.
	MaxInline uint8
	// Uncounted spares writers the count of entries. Len must not be called then.
	Uncounted bool
	// ForgetKeys has Delete replace a separator that is the deleted key, so that the key
	// is neither kept alive nor compared again. The price is a write to an inner node.
	ForgetKeys bool
	// QuickScans has a scan read its leaf again only after a write. It then misses a
	// rollback of the branch in which it made its last step, as iter.Pull can arrange.
	QuickScans bool
}

// A step is a node on the way from the root to a leaf.
type step[K, V any] struct {
	at    *slot[K, V]
	node  *node[K, V]
	index int // of the child that was taken or, in the leaf, of the place between entries
}

// usualDepth is how many steps fit on the stack. A deeper path is allocated.
const usualDepth = 6

// Get returns the entry for k, or nil. Entries must not be changed.
func (t *Tree[K, V, O]) Get(tx *stm.Tx, k K) *Entry[K, V] {
	n := t.root.Get(tx)
	if n == nil {
		return nil
	}
	for !n.isLeaf() {
		n = n.children[t.Order.upTo(&n.entries, k)].Get(tx)
	}
	return t.match(n, t.Order.upTo(&n.entries, k), k)
}

// TryLoad is Get outside a transaction. It fails if a node above the leaf changes meanwhile.
func (t *Tree[K, V, O]) TryLoad(k K) (e *Entry[K, V], ok bool) { return t.tryLoad(&t.root, k) }

// tryLoad takes effect when it loads the leaf. No node is ever stored in a slot twice, so
// a slot that has the same one before and after had it then, and the leaf was the right one.
func (t *Tree[K, V, O]) tryLoad(at *slot[K, V], k K) (e *Entry[K, V], ok bool) {
	n := at.Load()
	if n == nil { // the tree is empty, or the parent has changed
		return nil, true
	}
	i := t.Order.upTo(&n.entries, k)
	if n.isLeaf() {
		return t.match(n, i, k), true
	}
	e, ok = t.tryLoad(n.children[i], k)
	return e, ok && at.Load() == n
}

// match returns the entry before place i of a leaf, if its key equals k.
func (t *Tree[K, V, O]) match(leaf *node[K, V], i int, k K) *Entry[K, V] {
	if i == 0 || t.Order.Compare(k, leaf.key(i-1)) != 0 {
		return nil
	}
	return leaf.at(i - 1)
}

// descend appends the steps to the place after the last key that is not above k.
// It appends none if the tree is empty.
func (t *Tree[K, V, O]) descend(tx *stm.Tx, k K, path []step[K, V]) []step[K, V] {
	for at := &t.root; ; {
		n := at.Get(tx)
		if n == nil {
			return path
		}
		i := t.Order.upTo(&n.entries, k)
		path = append(path, step[K, V]{at, n, i})
		if n.isLeaf() {
			return path
		}
		at = n.children[i]
	}
}

// What put does if the key is there already.
type onEqual uint8

const (
	replaceValue onEqual = iota
	replaceEntry
	addAfter
)

// Set makes v the value for k, and keeps an equal key that is there.
func (t *Tree[K, V, O]) Set(tx *stm.Tx, k K, v V) { t.put(tx, k, &v, replaceValue) }

// Swap stores both k and v, and returns the entry that they replace, or nil.
func (t *Tree[K, V, O]) Swap(tx *stm.Tx, k K, v V) *Entry[K, V] {
	return t.put(tx, k, &v, replaceEntry)
}

// Add puts an entry after all that have an equal key. A tree with equal keys is a
// queue: do not look keys up in it, nor change it during a Scan.
func (t *Tree[K, V, O]) Add(tx *stm.Tx, k K, v V) { t.put(tx, k, &v, addAfter) }

func (t *Tree[K, V, O]) put(tx *stm.Tx, k K, v *V, mode onEqual) (old *Entry[K, V]) {
	path := t.descend(tx, k, make([]step[K, V], 0, usualDepth))
	if len(path) == 0 {
		t.set(tx, &t.root, single(t.Options, k, *v))
		return nil
	}
	leaf := path[len(path)-1]
	if mode != addAfter {
		old = t.match(leaf.node, leaf.index, k)
	}
	switch {
	case old == nil:
		count(tx, path[0].node, 1)
		t.store(tx, path, leaf.node.with(leaf.index, leaf.index, k, *v))
	case mode == replaceValue:
		t.set(tx, leaf.at, leaf.node.withValue(leaf.index-1, v))
	default:
		t.set(tx, leaf.at, leaf.node.with(leaf.index-1, leaf.index, k, *v))
	}
	return old
}

// Delete removes the entry for k and returns it, or nil.
func (t *Tree[K, V, O]) Delete(tx *stm.Tx, k K) *Entry[K, V] {
	path := t.descend(tx, k, make([]step[K, V], 0, usualDepth))
	if len(path) == 0 {
		return nil
	}
	leaf := path[len(path)-1]
	old := t.match(leaf.node, leaf.index, k)
	if old == nil {
		return nil
	}
	if t.Options.ForgetKeys && leaf.index == 1 {
		t.raiseSeparator(tx, path)
	}
	t.remove(tx, path, leaf.index-1)
	return old
}

// raiseSeparator makes the second key of the path's leaf the separator before that
// leaf, if there is one, and brings the path up to date.
func (t *Tree[K, V, O]) raiseSeparator(tx *stm.Tx, path []step[K, V]) {
	leaf := path[len(path)-1].node
	for level := len(path) - 2; level >= 0; level-- {
		if s := &path[level]; s.index > 0 {
			s.node = s.node.withSeparator(s.index-1, leaf.at(1).Key)
			t.set(tx, s.at, s.node)
			return
		}
	}
}

// First returns the least entry, or nil.
func (t *Tree[K, V, O]) First(tx *stm.Tx) *Entry[K, V] {
	n := t.root.Get(tx)
	if n == nil {
		return nil
	}
	for !n.isLeaf() {
		n = n.children[0].Get(tx)
	}
	return n.at(0)
}

// TakeFirst removes the least entry and returns it, or nil.
func (t *Tree[K, V, O]) TakeFirst(tx *stm.Tx) *Entry[K, V] {
	n := t.root.Get(tx)
	if n == nil {
		return nil
	}
	path := append(make([]step[K, V], 0, usualDepth), step[K, V]{at: &t.root, node: n})
	for !n.isLeaf() {
		at := n.children[0]
		n = at.Get(tx)
		path = append(path, step[K, V]{at: at, node: n})
	}
	t.remove(tx, path, 0)
	return n.at(0)
}

// remove takes entry i out of the path's leaf.
func (t *Tree[K, V, O]) remove(tx *stm.Tx, path []step[K, V], i int) {
	leaf := path[len(path)-1].node
	if leaf.len() == 1 { // only the root can be so small
		t.set(tx, &t.root, nil)
		return
	}
	count(tx, path[0].node, -1)
	t.store(tx, path, leaf.without(i))
}

func count[K, V any](tx *stm.Tx, root *node[K, V], n int) {
	if !root.isLeaf() && root.count != nil {
		root.count.Add(tx, rand.Uint64(), n)
	}
}

// Len returns the number of entries.
func (t *Tree[K, V, O]) Len(tx *stm.Tx) int {
	switch root := t.root.Get(tx); {
	case root == nil:
		return 0
	case root.isLeaf():
		return root.len()
	default:
		return root.count.Sum(tx)
	}
}

// Clear removes all entries, by one write.
func (t *Tree[K, V, O]) Clear(tx *stm.Tx) { t.set(tx, &t.root, nil) }

// DeleteAll is Clear by a write for each node, so that a snapshot keeps no more than it can see.
func (t *Tree[K, V, O]) DeleteAll(tx *stm.Tx) { t.empty(tx, &t.root) }

func (t *Tree[K, V, O]) empty(tx *stm.Tx, at *slot[K, V]) {
	n := at.Get(tx)
	if n == nil {
		return
	}
	if !n.isLeaf() {
		for _, child := range n.children {
			t.empty(tx, child)
		}
	}
	t.set(tx, at, nil)
}

package btree

import (
	"slices"

	"github.com/tandem/tandem/tdata/internal/striped"
)

// A node is immutable once it is in a variable. Each write allocates a leaf, so what
// only some nodes need is behind a pointer.
type node[K, V any] struct {
	entries[K, V] // in an inner node the separators, with zero values
	*inner[K, V]  // nil in a leaf
}

type inner[K, V any] struct {
	children []*slot[K, V]

	// count is the size of the tree. Only an inner root has one: a tree of one leaf
	// needs none, and so stays small.
	count *striped.Count
}

func (n *node[K, V]) isLeaf() bool { return n.inner == nil }

// size counts the entries of a leaf, or the children of an inner node.
func (n *node[K, V]) size() int {
	if n.isLeaf() {
		return n.len()
	}
	return len(n.children)
}

// above turns a new leaf into an inner node, whose separators are its entries.
func (n *node[K, V]) above(children []*slot[K, V], count *striped.Count) *node[K, V] {
	n.inner = &inner[K, V]{children, count}
	return n
}

// withChild returns a copy with a separator and a child added after child i.
func (n *node[K, V]) withChild(i int, separator K, child *slot[K, V]) *node[K, V] {
	var none V
	children := slices.Concat(n.children[:i+1], []*slot[K, V]{child}, n.children[i+1:])
	return n.with(i, i, separator, none).above(children, n.count)
}

// withoutChild returns a copy that lacks child i, and the separator before it.
func (n *node[K, V]) withoutChild(i int) *node[K, V] {
	return n.without(i-1).above(slices.Concat(n.children[:i], n.children[i+1:]), n.count)
}

// withSeparator returns a copy with another separator after child i.
func (n *node[K, V]) withSeparator(i int, separator K) *node[K, V] {
	var none V
	return n.with(i, i+1, separator, none).above(n.children, n.count)
}

// halves splits n.
func (n *node[K, V]) halves() (left *node[K, V], separator K, right *node[K, V]) {
	half := n.size() / 2
	if n.isLeaf() {
		return n.part(0, half), n.at(half).Key, n.part(half, n.len())
	}
	left = n.part(0, half-1).above(slices.Clone(n.children[:half]), nil)
	right = n.part(half, n.len()).above(slices.Clone(n.children[half:]), nil)
	return left, n.at(half - 1).Key, right
}

// joined undoes halves.
func joined[K, V any](left *node[K, V], separator *Entry[K, V], right *node[K, V]) *node[K, V] {
	if left.isLeaf() {
		return left.followedBy(nil, &right.entries)
	}
	return left.followedBy(separator, &right.entries).above(slices.Concat(left.children, right.children), nil)
}

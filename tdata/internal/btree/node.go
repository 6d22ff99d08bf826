package btree

import (
	"slices"

	"github.com/tandem/tandem/tdata/internal/striped"
)

// A node is immutable once it is in a variable.
type node[K, V any] struct {
	entries[K, V]               // in an inner node the separators, with zero values
	children      []*slot[K, V] // nil in a leaf

	// count is the size of the tree. Only an inner root has one: a tree of one leaf
	// needs none, and so stays small.
	count *striped.Count
}

func (n *node[K, V]) isLeaf() bool { return n.children == nil }

// size counts the entries of a leaf, or the children of an inner node.
func (n *node[K, V]) size() int {
	if n.isLeaf() {
		return n.len()
	}
	return len(n.children)
}

// withChild returns a copy with a separator and a child added after child i.
func (n *node[K, V]) withChild(i int, separator K, child *slot[K, V]) *node[K, V] {
	var none V
	return &node[K, V]{n.with(i, i, separator, none), spliced(n.children, i+1, i+1, child), n.count}
}

// withoutChild returns a copy that lacks child i, and the separator before it.
func (n *node[K, V]) withoutChild(i int) *node[K, V] {
	return &node[K, V]{n.without(i - 1), removed(n.children, i), n.count}
}

// withSeparator returns a copy with another separator after child i.
func (n *node[K, V]) withSeparator(i int, separator K) *node[K, V] {
	var none V
	return &node[K, V]{n.with(i, i+1, separator, none), n.children, n.count}
}

// halves splits n.
func (n *node[K, V]) halves() (left *node[K, V], separator K, right *node[K, V]) {
	half := n.size() / 2
	left, right = new(node[K, V]), &node[K, V]{entries: n.part(half, n.len())}
	if n.isLeaf() {
		left.entries = n.part(0, half)
		return left, n.at(half).Key, right
	}
	left.entries = n.part(0, half-1)
	left.children, right.children = slices.Clone(n.children[:half]), slices.Clone(n.children[half:])
	return left, n.at(half - 1).Key, right
}

// joined undoes halves.
func joined[K, V any](left *node[K, V], separator K, right *node[K, V]) *node[K, V] {
	if left.isLeaf() {
		return &node[K, V]{entries: left.followedBy(&right.entries)}
	}
	var none V
	first := left.with(left.len(), left.len(), separator, none)
	return &node[K, V]{entries: first.followedBy(&right.entries), children: slices.Concat(left.children, right.children)}
}

package btree

// inlineLeaf returns a leaf with the entries before, then e unless it is nil, and then those after.
func inlineLeaf[K, V any](before []Entry[K, V], e *Entry[K, V], after []Entry[K, V]) *node[K, V] {
	rest := len(before)
	if e != nil {
		rest++
	}
	n, list := allocate[node[K, V], Entry[K, V]](rest + len(after))
	copy(list, before)
	if e != nil {
		list[len(before)] = *e
	}
	copy(list[rest:], after)
	n.inline = list
	return n
}

// boxedLeaf is inlineLeaf for entries behind pointers. It keeps e and keys themselves.
func boxedLeaf[K, V any](before []*Entry[K, V], e *Entry[K, V], after []*Entry[K, V], keys []bareKey[K]) *node[K, V] {
	rest := len(before)
	if e != nil {
		rest++
	}
	n, list := allocate[boxedNode[K, V], *Entry[K, V]](rest + len(after))
	copy(list, before)
	if e != nil {
		list[len(before)] = e
	}
	copy(list[rest:], after)
	n.boxes, n.boxed = boxes[K, V]{list, keys}, &n.boxes
	return &n.node
}

// A boxedNode has the list that its node points to.
type boxedNode[K, V any] struct {
	node[K, V]
	boxes boxes[K, V]
}

// A packed is a node and the array of its entries, in one allocation. So a write allocates
// once, and a search finds the entries beside the node that it has just loaded.
type packed[Node, Array any] struct {
	node  Node
	array Array
}

// allocate returns an empty node, and a list of that size for it. The length of an array
// must be a constant, so there are classes of sizes. They are close where most leaves are,
// and with entries of 16 bytes they nearly fill those of Go's allocator.
func allocate[Node, T any](size int) (*Node, []T) {
	switch {
	case size <= 1:
		p := new(packed[Node, [1]T])
		return &p.node, p.array[:size]
	case size <= 5:
		p := new(packed[Node, [5]T])
		return &p.node, p.array[:size]
	case size <= 9:
		p := new(packed[Node, [9]T])
		return &p.node, p.array[:size]
	case size <= 13:
		p := new(packed[Node, [13]T])
		return &p.node, p.array[:size]
	case size <= 15:
		p := new(packed[Node, [15]T])
		return &p.node, p.array[:size]
	case size <= 17:
		p := new(packed[Node, [17]T])
		return &p.node, p.array[:size]
	case size <= 19:
		p := new(packed[Node, [19]T])
		return &p.node, p.array[:size]
	case size <= 21:
		p := new(packed[Node, [21]T])
		return &p.node, p.array[:size]
	case size <= 24:
		p := new(packed[Node, [24]T])
		return &p.node, p.array[:size]
	default: // a large inner node, or a leaf that is about to split
		return new(Node), make([]T, size)
	}
}

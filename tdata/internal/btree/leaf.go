package btree

// inlineLeaf returns a leaf with the entries before, then e unless it is nil, and then those after.
func inlineLeaf[K, V any](before []Entry[K, V], e *Entry[K, V], after []Entry[K, V]) *node[K, V] {
	rest := len(before)
	if e != nil {
		rest++
	}
	n, list := allocate[K, V, Entry[K, V]](rest + len(after))
	copy(list, before)
	if e != nil {
		list[len(before)] = *e
	}
	copy(list[rest:], after)
	n.inline = list
	return n
}

// boxedLeaf is inlineLeaf for entries behind pointers. It keeps e itself.
func boxedLeaf[K, V any](before []*Entry[K, V], e *Entry[K, V], after []*Entry[K, V]) *node[K, V] {
	rest := len(before)
	if e != nil {
		rest++
	}
	n, list := allocate[K, V, *Entry[K, V]](rest + len(after))
	copy(list, before)
	if e != nil {
		list[len(before)] = e
	}
	copy(list[rest:], after)
	n.boxed = list
	return n
}

// A packed is a node and the array of its entries, in one allocation. So a write allocates
// once, and a search finds the entries beside the node that it has just loaded.
type packed[K, V, Array any] struct {
	node  node[K, V]
	array Array
}

// allocate returns an empty node, and a list of that size for it. The length of an array must
// be a constant, so there are classes of sizes, close enough that little is left unused.
func allocate[K, V, T any](size int) (*node[K, V], []T) {
	switch {
	case size <= 1:
		p := new(packed[K, V, [1]T])
		return &p.node, p.array[:size]
	case size <= 4:
		p := new(packed[K, V, [4]T])
		return &p.node, p.array[:size]
	case size <= 8:
		p := new(packed[K, V, [8]T])
		return &p.node, p.array[:size]
	case size <= 12:
		p := new(packed[K, V, [12]T])
		return &p.node, p.array[:size]
	case size <= 16:
		p := new(packed[K, V, [16]T])
		return &p.node, p.array[:size]
	case size <= 20:
		p := new(packed[K, V, [20]T])
		return &p.node, p.array[:size]
	case size <= 24:
		p := new(packed[K, V, [24]T])
		return &p.node, p.array[:size]
	default: // a large inner node, or a leaf that is about to split
		return new(node[K, V]), make([]T, size)
	}
}

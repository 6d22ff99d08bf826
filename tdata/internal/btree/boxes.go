package btree

import "reflect"

// boxes is a list of entries that are too large to copy with their node.
type boxes[K, V any] struct {
	list []*Entry[K, V]

	// keys repeats the keys of list, so that a search follows none of its pointers. Leaves
	// that differ only in values share it. It is nil if the keys themselves are large.
	keys []bareKey[K]
}

// A bareKey is an entry, so that what searches entries can search keys.
type bareKey[K any] = Entry[K, struct{}]

// maxBareKey is the size of a string. [Natural] relies on all its keys being repeated.
const maxBareKey = 16

func singleBox[K, V any](e *Entry[K, V]) *node[K, V] {
	if reflect.TypeFor[K]().Size() > maxBareKey {
		return boxedLeaf(nil, e, nil, nil)
	}
	return boxedLeaf(nil, e, nil, []bareKey[K]{{Key: e.Key}})
}

// part returns the entries in [from, to), without copying them.
func (b *boxes[K, V]) part(from, to int) boxes[K, V] {
	if b.keys == nil {
		return boxes[K, V]{list: b.list[from:to]}
	}
	return boxes[K, V]{b.list[from:to], b.keys[from:to]}
}

// joinBoxes returns a leaf with the entries before, then e unless it is nil, and then those after.
func joinBoxes[K, V any](before boxes[K, V], e *Entry[K, V], after boxes[K, V]) *node[K, V] {
	if before.keys == nil {
		return boxedLeaf(before.list, e, after.list, nil)
	}
	keys := append(make([]bareKey[K], 0, len(before.keys)+1+len(after.keys)), before.keys...)
	if e != nil {
		keys = append(keys, bareKey[K]{Key: e.Key})
	}
	return boxedLeaf(before.list, e, after.list, append(keys, after.keys...))
}

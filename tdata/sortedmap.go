package tdata

import (
	"cmp"

	"github.com/tandem/tandem/stm"
	"github.com/tandem/tandem/tdata/internal/btree"
)

// A SortedMap is a map that keeps its keys in the order of [cmp.Compare]. So a
// NaN is one key, and the least.
//
// It is a B+ tree, with up to 19 neighbouring keys in a leaf. Len and Clear cost O(1).
// Other operations cost O(log n), and a write copies one leaf; large entries are
// not copied with it. An iterator costs O(log n) to start and O(1) a step. A map
// of ints takes about 30 bytes a key, and shrinks as keys go. A map of more than
// one leaf takes 2.5 KB more. One deleted key may stay, without its value, as
// the boundary between two leaves.
//
// Operations on different keys seldom conflict, unless the keys share a leaf, as
// appends at one end do, and all keys of a small map. Len conflicts with every
// insert and delete, an iterator with writes to the leaves that it has covered, and
// Clear with everything. A transaction that waits for a key or a range sleeps through
// nearly all changes in other leaves. No order among waiters is promised.
//
// The loop over an iterator may change the map. Each step finds the next key as
// the map is then.
type SortedMap[K cmp.Ordered, V any] struct {
	sorted[K, V, btree.Natural[K, V]]
}

// Set makes v the value for k.
func (m *SortedMap[K, V]) Set(tx *stm.Tx, k K, v V) { m.tree.Set(tx, k, v) }

// A SortedMapFunc is a [SortedMap] whose order is a function, so that its keys can be of any
// type, such as time.Time or a struct. It has the same methods, costs, conflicts and lack of
// order among waiters, and it keeps no deleted key. Make one with [NewSortedMapFunc].
type SortedMapFunc[K, V any] struct {
	sorted[K, V, btree.Func[K, V]]
}

// NewSortedMapFunc returns an empty map that is ordered by compare, as for
// [slices.SortFunc]. Keys for which it returns 0 are one key, and the map keeps the first.
// It runs inside transactions, so it must have no effects.
func NewSortedMapFunc[K, V any](compare func(a, b K) int) *SortedMapFunc[K, V] {
	if compare == nil {
		panic("tdata: nil comparison; pass NewSortedMapFunc a function such as time.Time.Compare")
	}
	m := new(SortedMapFunc[K, V])
	m.tree.Order = compare
	m.tree.Options.ForgetKeys = true // such a key may point to much, or mean nothing once it is deleted
	return m
}

// Set makes v the value for k.
func (m *SortedMapFunc[K, V]) Set(tx *stm.Tx, k K, v V) {
	if m.tree.Order == nil {
		panic("tdata: SortedMapFunc has no comparison; make it with NewSortedMapFunc")
	}
	m.tree.Set(tx, k, v)
}

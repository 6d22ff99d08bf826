package tdata

import (
	"iter"

	"github.com/tandem/tandem/stm"
	"github.com/tandem/tandem/tdata/internal/btree"
)

// sorted is what SortedMap and SortedMapFunc have in common.
type sorted[K, V any, O btree.Order[K, V]] struct {
	tree btree.Tree[K, V, O]
}

// Get returns the value for k, and whether there is one.
func (m *sorted[K, V, O]) Get(tx *stm.Tx, k K) (v V, ok bool) {
	if e := m.tree.Get(tx, k); e != nil {
		return e.Value, true
	}
	return v, false
}

// Delete removes k, and reports whether it was there.
func (m *sorted[K, V, O]) Delete(tx *stm.Tx, k K) bool { return m.tree.Delete(tx, k) != nil }

// Len returns the number of keys.
func (m *sorted[K, V, O]) Len(tx *stm.Tx) int { return m.tree.Len(tx) }

// Clear removes all keys. A snapshot that is open keeps what the first Clear removes.
func (m *sorted[K, V, O]) Clear(tx *stm.Tx) { m.tree.Clear(tx) }

// Min returns the entry with the least key, or false if the map is empty.
func (m *sorted[K, V, O]) Min(tx *stm.Tx) (K, V, bool) { return m.first(tx, btree.Forward) }

// Max returns the entry with the greatest key, or false if the map is empty.
func (m *sorted[K, V, O]) Max(tx *stm.Tx) (K, V, bool) { return m.first(tx, btree.Backward) }

func (m *sorted[K, V, O]) first(tx *stm.Tx, d btree.Direction) (k K, v V, ok bool) {
	m.tree.Scan(tx, d, nil, func(key K, value V) bool {
		k, v, ok = key, value, true
		return false
	})
	return k, v, ok
}

// All returns the entries in ascending order.
func (m *sorted[K, V, O]) All(tx *stm.Tx) iter.Seq2[K, V] {
	return func(yield func(K, V) bool) { m.tree.Scan(tx, btree.Forward, nil, yield) }
}

// Backward returns the entries in descending order.
func (m *sorted[K, V, O]) Backward(tx *stm.Tx) iter.Seq2[K, V] {
	return func(yield func(K, V) bool) { m.tree.Scan(tx, btree.Backward, nil, yield) }
}

// From returns the entries with lo ≤ key, in ascending order.
func (m *sorted[K, V, O]) From(tx *stm.Tx, lo K) iter.Seq2[K, V] {
	return func(yield func(K, V) bool) { m.scanFrom(tx, btree.Forward, lo, yield) }
}

// BackwardFrom returns the entries with key ≤ hi, in descending order.
func (m *sorted[K, V, O]) BackwardFrom(tx *stm.Tx, hi K) iter.Seq2[K, V] {
	return func(yield func(K, V) bool) { m.scanFrom(tx, btree.Backward, hi, yield) }
}

// Range returns the entries with lo ≤ key < hi, in ascending order.
func (m *sorted[K, V, O]) Range(tx *stm.Tx, lo, hi K) iter.Seq2[K, V] {
	return func(yield func(K, V) bool) {
		m.scanFrom(tx, btree.Forward, lo, func(k K, v V) bool { return m.tree.Order.Compare(k, hi) < 0 && yield(k, v) })
	}
}

func (m *sorted[K, V, O]) scanFrom(tx *stm.Tx, d btree.Direction, from K, yield func(K, V) bool) {
	m.tree.Scan(tx, d, func(k K) bool { return d.Reached(m.tree.Order.Compare(k, from)) }, yield)
}

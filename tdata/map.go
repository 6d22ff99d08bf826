package tdata

import (
	"hash/maphash"
	"iter"
	"slices"

	"github.com/tandem/tandem/stm"
	"github.com/tandem/tandem/tvar"
)

// A Map is a hash map. Its keys behave as those of Go's own maps do.
//
// Get, Set and Delete cost O(log n), with a base of 16; Len and Clear cost O(1).
// The map grows and shrinks a few entries at a time, and takes at least 4 KB
// once used.
//
// Operations on different keys conflict only if the keys share a bucket of up to
// 8, or if both insert or delete and share one of 64 counts. Len conflicts with
// every insert and delete, and All and Clear with every write. To wait for a key,
// retry when Get does not find it: that sleeps through changes to other buckets,
// and promises no order among waiters.
type Map[K comparable, V any] struct {
	trie tvar.Var[*trie[K, V]] // nil until the first Set
}

// Get returns the value for k, and whether there is one.
func (m *Map[K, V]) Get(tx *stm.Tx, k K) (v V, ok bool) {
	t := m.trie.Get(tx)
	if t == nil {
		return v, false
	}
	return t.get(tx, maphash.Comparable(t.seed, k), k)
}

// Set makes v the value for k.
func (m *Map[K, V]) Set(tx *stm.Tx, k K, v V) {
	t := m.trie.Get(tx)
	if t == nil {
		t = &trie[K, V]{seed: maphash.MakeSeed()}
		m.trie.Set(tx, t)
	}
	e := entry[K, V]{maphash.Comparable(t.seed, k), k, v}
	slot, bucket, shift := t.find(tx, e.hash)
	if i := indexOf(bucket, e.hash, k); i >= 0 {
		bucket = slices.Clone(bucket)
		bucket[i] = e
	} else {
		bucket = slices.Concat(bucket, []entry[K, V]{e})
		t.size.add(tx, e.hash, 1)
	}
	fill(tx, slot, bucket, shift)
}

// Delete removes k, and reports whether it was there.
func (m *Map[K, V]) Delete(tx *stm.Tx, k K) bool {
	t := m.trie.Get(tx)
	if t == nil {
		return false
	}
	hash := maphash.Comparable(t.seed, k)
	found, _ := remove(tx, &t.root[hash>>rootShift], rootShift, hash, k)
	if found {
		t.size.add(tx, hash, -1)
	}
	return found
}

// Len returns the number of keys.
func (m *Map[K, V]) Len(tx *stm.Tx) int {
	if t := m.trie.Get(tx); t != nil {
		return t.size.sum(tx)
	}
	return 0
}

// Clear removes all keys.
func (m *Map[K, V]) Clear(tx *stm.Tx) { m.trie.Set(tx, nil) }

// All returns the entries, in no particular order. As with Go's maps, the loop
// may change the map: a key that is deleted before it is reached is left out,
// and one that is added may or may not appear.
func (m *Map[K, V]) All(tx *stm.Tx) iter.Seq2[K, V] {
	return func(yield func(K, V) bool) {
		t := m.trie.Get(tx)
		if t == nil {
			return
		}
		for e := range t.entries(tx) {
			if m.trie.Get(tx) != t {
				return // cleared
			}
			v, ok := t.get(tx, e.hash, e.key)
			if e.key != e.key { //nolint:gocritic // a NaN, which can be neither found nor changed
				v, ok = e.value, true
			}
			if ok && !yield(e.key, v) {
				return
			}
		}
	}
}

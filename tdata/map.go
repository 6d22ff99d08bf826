package tdata

import (
	"iter"

	"github.com/tandem/tandem/stm"
	"github.com/tandem/tandem/tdata/internal/hashtrie"
)

// A Map is a hash map. Its keys behave as those of Go's own maps do.
//
// Get, Set and Delete cost O(log n), with a base of 16; Len and Clear cost O(1).
// The map grows and shrinks a few entries at a time. Up to 8 keys take little more than
// their own room, and beyond that it takes at least 7 KB. A key that has been overwritten
// once keeps its value as a tvar.Var does, unless its type has floats or interfaces.
//
// Operations on different keys conflict only if the keys share a bucket of up to
// 8, if both insert or delete and share one of 64 counts, or in the rare case that one
// merges a few buckets. Len conflicts with every insert and delete, and All and Clear
// with every write. To wait for a key, retry when Get does not find it: that sleeps
// through changes to other buckets, and promises no order among waiters.
type Map[K comparable, V any] struct{ trie hashtrie.Trie[K, V] }

// Get returns the value for k, and whether there is one.
func (m *Map[K, V]) Get(tx *stm.Tx, k K) (v V, ok bool) { return m.trie.Get(tx, k) }

// Load is [Map.Get] as a transaction of its own, on a faster path.
func (m *Map[K, V]) Load(k K) (v V, ok bool) {
	if v, ok, sure := m.trie.TryLoad(k); sure {
		return v, ok
	}
	stm.Atomically(func(tx *stm.Tx) { v, ok = m.Get(tx, k) })
	return v, ok
}

// Set makes v the value for k.
func (m *Map[K, V]) Set(tx *stm.Tx, k K, v V) { m.trie.Set(tx, k, v) }

// Store is [Map.Set] as a transaction of its own.
func (m *Map[K, V]) Store(k K, v V) {
	stm.Atomically(func(tx *stm.Tx) { m.trie.Set(tx, k, v) })
}

// Delete removes k, and reports whether it was there.
func (m *Map[K, V]) Delete(tx *stm.Tx, k K) bool { return m.trie.Delete(tx, k) }

// Len returns the number of keys.
//
// It reads 64 counts, and a transaction that waits on it waits on each. If many wait for
// a size, keep that in a tvar.Var of your own, and change it along with the map.
func (m *Map[K, V]) Len(tx *stm.Tx) int { return m.trie.Len(tx) }

// Clear removes all keys. A snapshot that is open keeps what the first Clear removes.
func (m *Map[K, V]) Clear(tx *stm.Tx) { m.trie.Clear(tx) }

// All returns the entries, in no particular order. As with Go's maps, the loop
// may change the map: a key that is deleted before it is reached is left out,
// and one that is added may or may not appear.
func (m *Map[K, V]) All(tx *stm.Tx) iter.Seq2[K, V] { return m.trie.All(tx) }

package hashtrie

import (
	"reflect"

	"github.com/tandem/tandem/stm"
	"github.com/tandem/tandem/tdata/internal/kinds"
	"github.com/tandem/tandem/tvar"
)

// A node is immutable. It is a bucket, which has entries, or leads to a level.
// nil is an empty bucket.
type node[K comparable, V any] struct {
	entries []entry[K, V]
	level   *level[K, V]
}

// An entry holds its value until that is first overwritten. Then the value moves to a
// variable, so that a key which keeps changing does not keep copying its bucket.
type entry[K comparable, V any] struct {
	hash     uint64
	key      K
	first    V
	variable *tvar.Var[V] // or nil
}

func (e *entry[K, V]) value(tx *stm.Tx) V {
	if e.variable != nil {
		return e.variable.Get(tx)
	}
	return e.first
}

// hasKeyOf also finds a NaN, which equals nothing, by the random hash that it was given.
func (e entry[K, V]) hasKeyOf(other entry[K, V]) bool {
	return e.hash == other.hash && (e.key == other.key || e.key != e.key) //nolint:gocritic // true of a NaN
}

func (n *node[K, V]) isLevel() bool { return n != nil && n.level != nil }

func (n *node[K, V]) bucket() []entry[K, V] {
	if n == nil {
		return nil
	}
	return n.entries
}

func (n *node[K, V]) indexOf(hash uint64, k K) int {
	bucket := n.bucket()
	for i := range bucket {
		if bucket[i].hash == hash && bucket[i].key == k {
			return i
		}
	}
	return -1
}

func bucketOf[K comparable, V any](some, more []entry[K, V]) *node[K, V] {
	if len(some)+len(more) == 0 {
		return nil
	}
	entries := make([]entry[K, V], len(some)+len(more))
	copy(entries, some)
	copy(entries[len(some):], more)
	return &node[K, V]{entries: entries}
}

// overwritten returns a copy of the bucket in which e replaces the ith entry.
func (n *node[K, V]) overwritten(tx *stm.Tx, i int, e entry[K, V]) *node[K, V] {
	if kinds.IsExact(reflect.TypeFor[K]()) { // otherwise, as in Go's maps, -0 must replace the key 0
		variable := new(tvar.Var[V])
		variable.Set(tx, e.first) // not tvar.New, whose value every open snapshot could see, and would keep
		e = entry[K, V]{hash: e.hash, key: e.key, variable: variable}
	}
	n = bucketOf(n.entries, nil)
	n.entries[i] = e
	return n
}

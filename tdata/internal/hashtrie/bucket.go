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

// packed is a node in one piece with its entries. That saves a look-up a cache miss, which
// tells in a large map, as the workload map-scale shows.
type packed[K comparable, V, Room any] struct {
	node node[K, V]
	room Room
}

func (n *node[K, V]) over(entries []entry[K, V]) *node[K, V] {
	n.entries = entries
	return n
}

// newBucket returns a bucket of so many entries, for the caller to fill. Each size up to
// maxBucket needs a case, since an array's length is part of its type.
func newBucket[K comparable, V any](size int) *node[K, V] {
	switch size {
	case 0:
		return nil
	case 1:
		b := new(packed[K, V, [1]entry[K, V]])
		return b.node.over(b.room[:])
	case 2:
		b := new(packed[K, V, [2]entry[K, V]])
		return b.node.over(b.room[:])
	case 3:
		b := new(packed[K, V, [3]entry[K, V]])
		return b.node.over(b.room[:])
	case 4:
		b := new(packed[K, V, [4]entry[K, V]])
		return b.node.over(b.room[:])
	case 5:
		b := new(packed[K, V, [5]entry[K, V]])
		return b.node.over(b.room[:])
	case 6:
		b := new(packed[K, V, [6]entry[K, V]])
		return b.node.over(b.room[:])
	case 7:
		b := new(packed[K, V, [7]entry[K, V]])
		return b.node.over(b.room[:])
	case 8:
		b := new(packed[K, V, [8]entry[K, V]])
		return b.node.over(b.room[:])
	}
	return &node[K, V]{entries: make([]entry[K, V], size)}
}

func bucketOf[K comparable, V any](some, more []entry[K, V]) *node[K, V] {
	n := newBucket[K, V](len(some) + len(more))
	if n != nil {
		copy(n.entries[copy(n.entries, some):], more)
	}
	return n
}

// overwritten returns a copy of the bucket in which e replaces the ith entry.
func (n *node[K, V]) overwritten(tx *stm.Tx, i int, e entry[K, V]) *node[K, V] {
	switch {
	case !kinds.IsExact(reflect.TypeFor[K]()): // as in Go's maps, -0 must replace the key 0
		n = bucketOf(n.entries, nil)
	case len(n.entries) == 1:
		b := new(struct {
			packed[K, V, [1]entry[K, V]]
			variable tvar.Var[V]
		})
		n, e.variable = b.node.over(b.room[:]), &b.variable
	default:
		n, e.variable = bucketOf(n.entries, nil), new(tvar.Var[V])
	}
	if e.variable != nil {
		e.variable.Set(tx, e.first) // not tvar.New, whose value every open snapshot could see, and would keep
		e = entry[K, V]{hash: e.hash, key: e.key, variable: e.variable}
	}
	n.entries[i] = e
	return n
}

// Package hashtrie is the inside of tdata.Map, whose doc has the costs and conflicts. It
// uses only Tandem's public API.
package hashtrie

import (
	"hash/maphash"
	"iter"
	"slices"

	"github.com/tandem/tandem/stm"
	"github.com/tandem/tandem/tvar"
)

// hashSeed is random, so that nobody can choose keys that collide.
var hashSeed = maphash.MakeSeed()

// A Trie places entries by the bits of their hash, from the top. A write changes one
// slot or one entry, and leaves the path to it alone. The zero Trie is empty.
type Trie[K comparable, V any] struct {
	top tvar.Var[*top[K, V]]
	few slot[K, V] // the one bucket, while there is no top
}

// find returns the bucket for a hash, and where it is.
//
// It follows shortcuts first, which may lead to a level that tx does not see as linked.
// Such a level is empty, so only an empty slot calls for a check.
func (t *Trie[K, V]) find(tx *stm.Tx, hash uint64) (top *top[K, V], p spot[K, V], n *node[K, V]) {
	top = t.top.Get(tx)
	if top == nil {
		return nil, spot[K, V]{&t.few, nil, hashBits}, t.few.node.Get(tx)
	}
	p = top.spot(hash).skip(hash)
	n = p.node.Get(tx)
	if n == nil && p.level != nil && !p.level.isLinked(tx) {
		p = top.spot(hash)
		n = p.node.Get(tx)
	}
	for ; n.isLevel(); n = p.node.Get(tx) {
		p = p.down(n.level, hash)
	}
	return top, p, n
}

// Get returns the value for k, and whether there is one.
func (t *Trie[K, V]) Get(tx *stm.Tx, k K) (v V, ok bool) {
	hash := hashOf(k)
	_, _, n := t.find(tx, hash)
	if i := n.indexOf(hash, k); i >= 0 {
		return n.entries[i].value(tx), true
	}
	return v, false
}

// TryLoad looks k up without a transaction, unless sure is false. A bucket that is in a slot was the
// right one when it was loaded. An empty slot proves nothing, unless it is in the top, which
// is never merged.
//
// The top must still be in use afterwards. A transaction that writes and then clears commits
// those writes to the old top, though the map never had them.
func (t *Trie[K, V]) TryLoad(k K) (v V, found, sure bool) {
	hash := hashOf(k)
	p, top := spot[K, V]{slot: &t.few}, t.top.Load()
	if top != nil {
		p = top.spot(hash).skip(hash)
	}
	n := p.node.Load()
	for ; n.isLevel(); n = p.node.Load() {
		p = p.down(n.level, hash)
	}
	switch i := n.indexOf(hash, k); {
	case i < 0:
		sure = n != nil || top != nil && p.level == nil
	case n.entries[i].variable == nil:
		v, found, sure = n.entries[i].first, true, true
	default:
		v, found = n.entries[i].variable.Load(), true
		sure = p.node.Load() == n // or a delete may have emptied the variable
	}
	return v, found, sure && (top == nil || t.top.Load() == top)
}

// Len returns the number of keys.
func (t *Trie[K, V]) Len(tx *stm.Tx) int {
	top := t.top.Get(tx)
	if top == nil {
		return len(t.few.node.Get(tx).bucket())
	}
	return top.size.Sum(tx)
}

// Set makes v the value for k.
func (t *Trie[K, V]) Set(tx *stm.Tx, k K, v V) {
	e := entry[K, V]{hash: hashOf(k), key: k, first: v}
	top, p, n := t.find(tx, e.hash)
	switch i := n.indexOf(e.hash, e.key); {
	case i >= 0 && n.entries[i].variable != nil:
		n.entries[i].variable.Set(tx, e.first)
	case i >= 0:
		p.node.Set(tx, n.overwritten(tx, i, e))
	case top != nil:
		top.size.Add(tx, e.hash, 1)
		p.insert(tx, n, e)
	case len(n.bucket()) < maxBucket:
		p.insert(tx, n, e)
	default:
		t.spread(tx, append(slices.Clip(n.entries), e))
	}
}

// spread gives the trie a top, for entries that are too many for one bucket.
func (t *Trie[K, V]) spread(tx *stm.Tx, entries []entry[K, V]) {
	top := new(top[K, V])
	t.top.Set(tx, top)
	t.few.node.Set(tx, nil)
	for _, e := range entries {
		p := top.spot(e.hash)
		p.insert(tx, p.node.Get(tx), e)
		top.size.Add(tx, e.hash, 1)
	}
}

// Delete removes k, and reports whether it was there.
func (t *Trie[K, V]) Delete(tx *stm.Tx, k K) bool {
	hash := hashOf(k)
	top, p, n := t.find(tx, hash)
	i := n.indexOf(hash, k)
	if i < 0 {
		return false
	}
	if variable := n.entries[i].variable; variable != nil {
		var none V
		variable.Set(tx, none) // or a snapshot that can see the entry would keep a later value
	}
	if top != nil {
		top.size.Add(tx, hash, -1)
	}
	p.shrink(tx, bucketOf(n.entries[:i], n.entries[i+1:]))
	return true
}

// Clear removes all keys.
func (t *Trie[K, V]) Clear(tx *stm.Tx) {
	t.top.Set(tx, nil)
	t.few.node.Set(tx, nil)
}

// All goes through the buckets in the order of their hashes. It finds each entry
// afresh, so it yields none twice or out of date, even if the trie changes meanwhile.
func (t *Trie[K, V]) All(tx *stm.Tx) iter.Seq2[K, V] {
	return func(yield func(K, V) bool) {
		for from := uint64(0); ; {
			_, p, n := t.find(tx, from)
			for _, e := range n.bucket() {
				if e.hash < from {
					continue
				}
				_, _, now := t.find(tx, e.hash)
				if i := slices.IndexFunc(now.bucket(), e.hasKeyOf); i >= 0 && !yield(now.entries[i].key, now.entries[i].value(tx)) {
					return
				}
			}
			from = (from>>p.shift + 1) << p.shift
			if from == 0 {
				return
			}
		}
	}
}

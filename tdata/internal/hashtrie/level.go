package hashtrie

import (
	"sync/atomic"

	"github.com/tandem/tandem/stm"
	"github.com/tandem/tandem/tdata/internal/striped"
	"github.com/tandem/tandem/tvar"
)

const (
	// The top is wide so that writers seldom meet even in a small map. The levels
	// below are narrow because each begins with only a bucket's worth of entries.
	topBits   = 6
	levelBits = 4
	hashBits  = 64

	// A bucket is copied by each insert and delete, and splits above maxBucket. The gap
	// down to minLevel keeps one key from splitting and merging it over and over.
	maxBucket = 8
	minLevel  = 4
	// minUsed is at how many slots in use a level is looked at for a merge. Looking earlier
	// would have a delete read other buckets, and conflict with their writers.
	minUsed = 2
)

// A slot holds a bucket, or the way to a further level.
type slot[K comparable, V any] struct {
	// shortcut is the level in node. It spares a search a read and a cache miss for each level,
	// which tells in a large map. It is only a hint, which follows each commit and may be wrong
	// for any run: see Trie.find.
	shortcut atomic.Pointer[level[K, V]]
	node     tvar.Var[*node[K, V]]
}

// updateShortcut is the hook of a commit that splits or merges s. Were searches to set the
// shortcut, it would keep alive the levels that only a snapshot or an abandoned run has seen.
// Hooks can overtake each other, so each looks again after its store.
func (s *slot[K, V]) updateShortcut() {
	for {
		var l *level[K, V]
		if n := s.node.Load(); n != nil {
			l = n.level
		}
		old := s.shortcut.Swap(l)
		if old == l {
			return
		}
	}
}

type top[K comparable, V any] struct {
	slots [1 << topBits]slot[K, V]
	size  striped.Count
}

// A level's slots are all nil before the commit that links it, and after the one that
// unlinks it, so that a load which has come too late finds no stale bucket.
type level[K comparable, V any] struct {
	slots [1 << levelBits]slot[K, V]
	used  tvar.Var[int] // how many are not nil
	home  spot[K, V]
}

// A spot is a slot on the path of a hash.
type spot[K comparable, V any] struct {
	*slot[K, V]
	level *level[K, V] // which has the slot, or nil
	shift uint         // how many bits of the hash the path has not used
}

func (t *top[K, V]) spot(hash uint64) spot[K, V] {
	return spot[K, V]{&t.slots[hash>>(hashBits-topBits)], nil, hashBits - topBits}
}

// down goes on to l, whose home p is.
func (p spot[K, V]) down(l *level[K, V], hash uint64) spot[K, V] {
	shift := p.shift - levelBits
	return spot[K, V]{&l.slots[hash>>(shift%hashBits)%(1<<levelBits)], l, shift}
}

// skip follows the shortcuts from p.
func (p spot[K, V]) skip(hash uint64) spot[K, V] {
	for l := p.shortcut.Load(); l != nil; l = p.shortcut.Load() {
		p = p.down(l, hash)
	}
	return p
}

func (l *level[K, V]) isLinked(tx *stm.Tx) bool {
	n := l.home.node.Get(tx)
	return n != nil && n.level == l
}

// insert adds e to the bucket n, which is in p, or else splits that into a level.
func (p spot[K, V]) insert(tx *stm.Tx, n *node[K, V], e entry[K, V]) {
	if n == nil && p.level != nil {
		p.level.used.Set(tx, p.level.used.Get(tx)+1)
	}
	n = bucketOf(n.bucket(), []entry[K, V]{e})
	if len(n.entries) <= maxBucket || p.shift < levelBits {
		p.node.Set(tx, n)
		return
	}
	l := &level[K, V]{home: p}
	p.node.Set(tx, &node[K, V]{level: l})
	tx.OnCommit(p.updateShortcut)
	for _, e := range n.entries {
		below := p.down(l, e.hash)
		below.insert(tx, below.node.Get(tx), e)
	}
}

// shrink puts a bucket that has lost an entry in p, and merges the levels that this leaves sparse.
func (p spot[K, V]) shrink(tx *stm.Tx, n *node[K, V]) {
	p.node.Set(tx, n)
	l := p.level
	if n != nil || l == nil {
		return
	}
	used := l.used.Get(tx) - 1
	l.used.Set(tx, used)
	if used > minUsed {
		return
	}
	var rest []entry[K, V]
	for i := range l.slots {
		n := l.slots[i].node.Get(tx)
		rest = append(rest, n.bucket()...)
		if n.isLevel() || len(rest) > minLevel {
			return
		}
	}
	for i := range l.slots {
		if l.slots[i].node.Get(tx) != nil {
			l.slots[i].node.Set(tx, nil)
		}
	}
	tx.OnCommit(l.home.updateShortcut)
	l.home.shrink(tx, bucketOf(rest, nil))
}

package main

import (
	"context"
	"sync"

	"github.com/tidwall/btree"
)

// A lockedStore is what one would write by hand. It has no snapshots and no rollback.
type lockedStore struct {
	mu             sync.RWMutex // guards all below
	byID           btree.Map[uint64, *row]
	byOwner, byDue btree.Map[uint64, *row] // by keyAndID
	changed        *sync.Cond              // on the read lock, and signalled by every put
}

// keyAndID packs two numbers that are small here, so that the trees need no comparison function.
func keyAndID(key, id uint64) uint64 { return key<<32 | id }

func newLockedStore() store {
	s := new(lockedStore)
	s.changed = sync.NewCond(s.mu.RLocker())
	return s
}

func (s *lockedStore) put(rows ...row) {
	s.mu.Lock()
	for _, r := range rows {
		old, had := s.byID.Set(r.ID, &r)
		if had {
			s.byOwner.Delete(keyAndID(old.Owner, r.ID))
			s.byDue.Delete(keyAndID(old.Due, r.ID))
		}
		s.byOwner.Set(keyAndID(r.Owner, r.ID), &r)
		s.byDue.Set(keyAndID(r.Due, r.ID), &r)
	}
	s.mu.Unlock()
	s.changed.Broadcast()
}

func (s *lockedStore) get(id uint64) (row, bool) {
	s.mu.RLock()
	defer s.mu.RUnlock()
	r, ok := s.byID.Get(id)
	if !ok {
		return row{}, false
	}
	return *r, true
}

func (s *lockedStore) weigh(from uint64) (weight uint64) {
	s.mu.RLock()
	defer s.mu.RUnlock()
	left := group
	s.byDue.Ascend(keyAndID(from, 0), func(_ uint64, r *row) bool {
		weight, left = weight+r.Weight, left-1
		return left > 0
	})
	return weight
}

func (s *lockedStore) await(ctx context.Context, q query, enough func(uint64) bool) {
	defer context.AfterFunc(ctx, func() { s.put() })()
	tree, from, to := &s.byDue, q.from, q.to
	if q.byOwner {
		tree, from, to = &s.byOwner, q.owner, q.owner+1
	}
	s.mu.RLock()
	defer s.mu.RUnlock()
	for ctx.Err() == nil {
		weight := uint64(0)
		tree.Ascend(keyAndID(from, 0), func(key uint64, r *row) bool {
			within := key < keyAndID(to, 0)
			if within {
				weight += r.Weight
			}
			return within
		})
		if enough(weight) {
			return
		}
		s.changed.Wait()
	}
}

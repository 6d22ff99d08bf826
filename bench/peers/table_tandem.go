package main

import (
	"context"

	"github.com/tandem/tandem/retry"
	"github.com/tandem/tandem/stm"
	"github.com/tandem/tandem/tdata"
)

type tandemStore struct {
	rows           *tdata.Table[uint64, row]
	byOwner, byDue *tdata.Index[uint64, row]
}

func newTandemStore() store {
	t := tdata.NewTable(func(r row) uint64 { return r.ID })
	return &tandemStore{t, tdata.NewIndex(t, func(r row) uint64 { return r.Owner }), tdata.NewIndex(t, func(r row) uint64 { return r.Due })}
}

func (s *tandemStore) put(rows ...row) {
	stm.Atomically(func(tx *stm.Tx) {
		for _, r := range rows {
			must(s.rows.Put(tx, r))
		}
	})
}

func (s *tandemStore) get(id uint64) (row, bool) { return s.rows.Load(id) }

func (s *tandemStore) weigh(from uint64) uint64 {
	return stm.Eval(func(tx *stm.Tx) (weight uint64) {
		left := group
		for r := range s.byDue.From(tx, from) {
			weight, left = weight+r.Weight, left-1
			if left == 0 {
				break
			}
		}
		return weight
	})
}

func (s *tandemStore) await(ctx context.Context, q query, enough func(uint64) bool) {
	_ = stm.AtomicallyContext(ctx, func(tx *stm.Tx) error { // it fails only when ctx is done
		rows, weight := s.byDue.Range(tx, q.from, q.to), uint64(0)
		if q.byOwner {
			rows = s.byOwner.Equal(tx, q.owner)
		}
		for r := range rows {
			weight += r.Weight
		}
		retry.Unless(tx, enough(weight))
		return nil
	})
}

package main

import (
	"context"
	"encoding/binary"
	"fmt"
	"iter"

	"github.com/cilium/statedb"
	"github.com/cilium/statedb/index"
)

// TableHeader and TableRow are what statedb asks of a row.
func (*row) TableHeader() []string { return []string{"row"} }
func (r *row) TableRow() []string  { return []string{fmt.Sprint(*r)} }

var (
	statedbID = statedb.Index[*row, uint64]{
		Name: "id", FromKey: index.Uint64, Unique: true,
		FromObject: func(r *row) index.KeySet { return index.NewKeySet(index.Uint64(r.ID)) },
	}
	statedbOwner = statedb.Index[*row, uint64]{
		Name: "owner", FromKey: index.Uint64,
		FromObject: func(r *row) index.KeySet { return index.NewKeySet(index.Uint64(r.Owner)) },
	}
	// The ID makes this key unique, which spares a scan the check for rows that come twice.
	statedbDue = statedb.Index[*row, uint64]{
		Name: "due", FromKey: index.Uint64, Unique: true,
		FromObject: func(r *row) index.KeySet {
			key := binary.BigEndian.AppendUint64(make([]byte, 0, 16), r.Due)
			return index.NewKeySet(binary.BigEndian.AppendUint64(key, r.ID))
		},
	}
)

// A statedbStore is not started, since its one worker serves only iterators over changes.
type statedbStore struct {
	db   *statedb.DB
	rows statedb.RWTable[*row]
}

func newStatedbStore() store {
	db := statedb.New()
	rows, err := statedb.NewTable(db, "rows", statedbID, statedbOwner, statedbDue)
	must(err)
	return &statedbStore{db, rows}
}

func (s *statedbStore) put(rows ...row) {
	txn := s.db.WriteTxn(s.rows)
	for _, r := range rows {
		_, _, err := s.rows.Insert(txn, &r)
		must(err)
	}
	txn.Commit()
}

func (s *statedbStore) get(id uint64) (row, bool) {
	r, _, ok := s.rows.Get(s.db.ReadTxn(), statedbID.Query(id))
	if !ok {
		return row{}, false
	}
	return *r, true
}

func (s *statedbStore) weigh(from uint64) (weight uint64) {
	left := group
	for r := range s.rows.LowerBound(s.db.ReadTxn(), statedbDue.Query(from)) {
		weight, left = weight+r.Weight, left-1
		if left == 0 {
			break
		}
	}
	return weight
}

func (s *statedbStore) await(ctx context.Context, q query, enough func(uint64) bool) {
	awaitLooks(ctx, enough, func() (weight uint64, changed <-chan struct{}) {
		var rows iter.Seq2[*row, statedb.Revision]
		if q.byOwner {
			rows, changed = s.rows.ListWatch(s.db.ReadTxn(), statedbOwner.Query(q.owner))
		} else { // by its docs, any change to the table closes this channel
			rows, changed = s.rows.LowerBoundWatch(s.db.ReadTxn(), statedbDue.Query(q.from))
		}
		for r := range rows {
			if !q.byOwner && r.Due >= q.to {
				break
			}
			weight += r.Weight
		}
		return weight, changed
	})
}

package main

import (
	"context"
	"encoding/binary"

	"github.com/hashicorp/go-memdb"
)

type memdbStore struct{ db *memdb.MemDB }

// A memdbKey indexes one field. The indexers that come with go-memdb would find it by reflection.
type memdbKey func(*row) uint64

func (key memdbKey) FromObject(r any) (bool, []byte, error) {
	return true, binary.BigEndian.AppendUint64(make([]byte, 0, 16), key(r.(*row))), nil // with room for the ID that it appends
}

func (memdbKey) FromArgs(args ...any) ([]byte, error) {
	return binary.BigEndian.AppendUint64(nil, args[0].(uint64)), nil
}

func newMemdbStore() store {
	db, err := memdb.NewMemDB(&memdb.DBSchema{Tables: map[string]*memdb.TableSchema{
		"rows": {Name: "rows", Indexes: map[string]*memdb.IndexSchema{
			"id":    {Name: "id", Indexer: memdbKey(func(r *row) uint64 { return r.ID }), Unique: true},
			"owner": {Name: "owner", Indexer: memdbKey(func(r *row) uint64 { return r.Owner })},
			"due":   {Name: "due", Indexer: memdbKey(func(r *row) uint64 { return r.Due })},
		}},
	}})
	must(err)
	return memdbStore{db}
}

func (s memdbStore) put(rows ...row) {
	txn := s.db.Txn(true)
	for _, r := range rows {
		must(txn.Insert("rows", &r))
	}
	txn.Commit()
}

func (s memdbStore) get(id uint64) (row, bool) {
	r, err := s.db.Txn(false).First("rows", "id", id)
	must(err)
	if r == nil {
		return row{}, false
	}
	return *r.(*row), true
}

func (s memdbStore) weigh(from uint64) (weight uint64) {
	rows, err := s.db.Txn(false).LowerBound("rows", "due", from)
	must(err)
	for range group {
		r := rows.Next()
		if r == nil {
			break
		}
		weight += r.(*row).Weight
	}
	return weight
}

func (s memdbStore) await(ctx context.Context, q query, enough func(uint64) bool) {
	awaitLooks(ctx, enough, func() (uint64, <-chan struct{}) { return s.look(q) })
}

// look watches the whole index for a range, since the result of LowerBound cannot be watched.
func (s memdbStore) look(q query) (weight uint64, changed <-chan struct{}) {
	txn := s.db.Txn(false)
	var rows, watched memdb.ResultIterator
	var err error
	if q.byOwner {
		rows, err = txn.Get("rows", "owner", q.owner)
		watched = rows
	} else {
		watched, err = txn.Get("rows", "due")
		must(err)
		rows, err = txn.LowerBound("rows", "due", q.from)
	}
	must(err)
	for r := rows.Next(); r != nil && (q.byOwner || r.(*row).Due < q.to); r = rows.Next() {
		weight += r.(*row).Weight
	}
	return weight, watched.WatchCh()
}

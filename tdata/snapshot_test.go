package tdata_test

import (
	"testing"
	"weak"

	"github.com/stretchr/testify/assert"

	"github.com/tandem/tandem/internal/check/testkit"
	"github.com/tandem/tandem/stm"
	"github.com/tandem/tandem/tdata"
)

type parcel struct {
	number int
	blob   *testkit.Blob
}

// A store holds parcels. take removes the one with that number, which is the oldest.
type store struct {
	put  func(*stm.Tx, parcel)
	take func(tx *stm.Tx, number int)
}

func stores() map[string]store {
	var queue, drained tdata.Queue[parcel]
	var hashed tdata.Map[int, parcel]
	var sorted tdata.SortedMap[int, parcel]
	bounded := tdata.NewBoundedQueue[parcel](100)
	priority := tdata.NewPriorityQueue(func(a, b parcel) int { return a.number - b.number })
	emptied := tdata.NewPriorityQueue(func(a, b parcel) int { return a.number - b.number })
	keyed := tdata.NewSortedMapFunc[parcel, int](func(a, b parcel) int { return a.number - b.number })
	rows := tdata.NewTable(func(p parcel) int { return p.number })
	tdata.NewIndex(rows, func(p parcel) int { return p.number % 7 })
	news := tdata.NewBoundedBroadcast[parcel](100)
	reader := stm.Eval(news.Subscribe)
	return map[string]store{
		"bounded Broadcast":     {func(tx *stm.Tx, p parcel) { _ = news.Put(tx, p) }, func(tx *stm.Tx, _ int) { reader.TryTake(tx) }},
		"Queue":                 {func(tx *stm.Tx, p parcel) { _ = queue.Put(tx, p) }, func(tx *stm.Tx, _ int) { queue.TryTake(tx) }},
		"bounded Queue":         {func(tx *stm.Tx, p parcel) { _ = bounded.Put(tx, p) }, func(tx *stm.Tx, _ int) { bounded.TryTake(tx) }},
		"Drain":                 {func(tx *stm.Tx, p parcel) { _ = drained.Put(tx, p) }, func(tx *stm.Tx, _ int) { drained.Drain(tx) }},
		"PriorityQueue":         {func(tx *stm.Tx, p parcel) { _ = priority.Put(tx, p) }, func(tx *stm.Tx, _ int) { priority.TryTake(tx) }},
		"drained PriorityQueue": {func(tx *stm.Tx, p parcel) { _ = emptied.Put(tx, p) }, func(tx *stm.Tx, _ int) { emptied.Drain(tx) }},
		"SortedMapFunc":         {func(tx *stm.Tx, p parcel) { keyed.Set(tx, p, 0) }, func(tx *stm.Tx, n int) { keyed.Delete(tx, parcel{number: n}) }},
		"Table":                 {func(tx *stm.Tx, p parcel) { _ = rows.Put(tx, p) }, func(tx *stm.Tx, n int) { rows.Delete(tx, n) }},
		"Map":                   {func(tx *stm.Tx, p parcel) { hashed.Set(tx, p.number, p) }, func(tx *stm.Tx, n int) { hashed.Delete(tx, n) }},
		"SortedMap":             {func(tx *stm.Tx, p parcel) { sorted.Set(tx, p.number, p) }, func(tx *stm.Tx, n int) { sorted.Delete(tx, n) }},
	}
}

func TestASnapshotKeepsNoItemThatMerelyPassesThrough(t *testing.T) {
	const backlog, passing = 50, 20_000 / testkit.Slowdown
	for name, s := range stores() {
		for n := range backlog {
			stm.Atomically(func(tx *stm.Tx) { s.put(tx, parcel{number: n}) })
		}
		stm.Snapshot(func(*stm.Tx) {
			before := testkit.Heap()
			var passed []weak.Pointer[testkit.Blob]
			for n := range backlog + passing {
				if n < passing {
					p := parcel{backlog + n, new(testkit.Blob)}
					if n < 500 {
						passed = append(passed, weak.Make(p.blob))
					}
					stm.Atomically(func(tx *stm.Tx) { s.put(tx, p) })
				}
				stm.Atomically(func(tx *stm.Tx) { s.take(tx, n) })
			}
			assert.Less(t, testkit.Heap()-before, 200<<10, name)
			for _, blob := range passed {
				if !assert.Nil(t, blob.Value(), name) {
					break
				}
			}
		})
	}
}

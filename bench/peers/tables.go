package main

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"sync"
	"sync/atomic"
	"time"

	"github.com/tandem/tandem/bench"
)

// A row is found by its ID, by its owner, and by the time when it is due. Many may share the last two.
type row struct{ ID, Owner, Due, Weight uint64 }

// group is how many rows a scan covers, and how many an owner has at first.
const group = 50

// A store is one table of rows. Each method is a transaction.
type store interface {
	// put adds or replaces the rows.
	put(rows ...row)
	get(id uint64) (row, bool)
	// weigh sums the weights of the first group of rows that are due at or after a time.
	weigh(from uint64) uint64
	// await passes the weight of a query's rows to enough, and again after each change to
	// them, until that returns true or ctx is done.
	await(ctx context.Context, q query, enough func(weight uint64) bool)
}

// A query is for the rows of one owner, or else for those that are due in [from, to).
type query struct {
	byOwner         bool
	owner, from, to uint64
}

var stores = []struct {
	name string
	open func() store
}{
	{"stm", newTandemStore},
	{"hashicorp/go-memdb", newMemdbStore},
	{"cilium/statedb", newStatedbStore},
	{"RWMutex, tidwall/btree", newLockedStore},
}

// tableWorkloads are for a table of that many rows, with a waiting query for each 100.
func tableWorkloads(rows int) []bench.Workload {
	workload := func(name, about string, goroutines int, setup func(store, int) bench.Trial) bench.Workload {
		w := bench.Workload{Name: name, About: about, Params: bench.Params{Goroutines: goroutines, Variables: rows}}
		for _, s := range stores {
			w.Approaches = append(w.Approaches, bench.Approach{Name: s.name, Setup: func(bench.Params) bench.Trial {
				return setup(filled(s.open(), rows), rows)
			}})
		}
		return w
	}
	mix := repeating(lookUp, lookUp, lookUp, update, lookUp, lookUp, scan, lookUp, lookUp, update)
	size := workload("table-bytes", "the bytes of a row of 32, with its three indexes", 1, repeating(lookUp))
	size.Memory = true
	return []bench.Workload{
		workload("table-look-up", "get a row by its ID", 1, repeating(lookUp)),
		workload("table-scan", "read 50 rows in the order of an index", 1, repeating(scan)),
		workload("table-update", "replace a row, which moves in two indexes", 1, repeating(update)),
		workload("table-mix", "seven look-ups, one scan and two updates in ten", 1, mix),
		workload("table-mix-2", "the mix, on two goroutines", 2, mix),
		workload("table-watched-keys", "update, while queries wait on other owners", 1, watched(true)),
		workload("table-watched-ranges", "update, while queries wait on other ranges of time", 1, watched(false)),
		size,
	}
}

func firstVersion(id int) row { return row{uint64(id), uint64(id / group), uint64(id), 1} }

func filled(s store, rows int) store {
	const batch = 100
	ids := rand.New(rand.NewPCG(1, 2)).Perm(rows)
	for ; len(ids) > 0; ids = ids[min(batch, len(ids)):] {
		var some []row
		for _, id := range ids[:min(batch, len(ids))] {
			some = append(some, firstVersion(id))
		}
		s.put(some...)
	}
	return s
}

// An operation draws numbers below the number of rows from pick, and reports whether its result was right.
type operation func(s store, pick func() uint64) bool

func lookUp(s store, pick func() uint64) bool {
	id := pick()
	r, ok := s.get(id)
	return ok && r.ID == id
}

// scan starts in the first half, so that enough rows follow.
func scan(s store, pick func() uint64) bool { return s.weigh(pick()/2) == group }

func update(s store, pick func() uint64) bool {
	s.put(row{pick(), pick() / group, pick(), 1})
	return true
}

// repeating has each goroutine do the operations in turn.
func repeating(operations ...operation) func(store, int) bench.Trial {
	return func(s store, _ int) bench.Trial {
		var wrong atomic.Bool // read once the goroutines have ended
		return bench.Trial{
			Run: func(w *bench.Worker, n int) {
				pick, first := func() uint64 { return uint64(w.Pick()) }, w.Pick()
				for i := range n {
					if !operations[(first+i)%len(operations)](s, pick) {
						wrong.Store(true)
					}
				}
			},
			Check: func(int) error {
				if wrong.Load() || s.weigh(0) != group {
					return errors.New("a query gave a wrong result")
				}
				return nil
			},
		}
	}
}

// watched updates the upper half of the rows, while a query waits on each group of the lower half.
func watched(byOwner bool) func(store, int) bench.Trial {
	return func(s store, rows int) bench.Trial {
		ctx, cancel := context.WithCancel(context.Background())
		half := uint64(rows / 2)
		woken := make(chan uint64, half/group)
		var started, ended sync.WaitGroup
		for i := range half / group {
			started.Add(1)
			looked := sync.OnceFunc(started.Done)
			ended.Go(func() {
				s.await(ctx, query{byOwner, i, i * group, (i + 1) * group}, func(weight uint64) bool {
					looked()
					return weight != group
				})
				woken <- i
			})
		}
		started.Wait()
		return bench.Trial{
			Run: func(w *bench.Worker, n int) {
				pick := func() uint64 { return half + uint64(w.Pick())/2 }
				for range n {
					update(s, pick)
				}
			},
			Check: func(int) error {
				defer ended.Wait()
				defer cancel()
				return checkWakeUp(s, woken)
			},
		}
	}
}

// checkWakeUp changes a row of one query, which must be the first to end.
func checkWakeUp(s store, woken <-chan uint64) error {
	const chosen = 3
	heavier := firstVersion(chosen * group)
	heavier.Weight++
	s.put(heavier)
	select {
	case i := <-woken:
		if i != chosen {
			return fmt.Errorf("query %d ended, though its rows are the same", i)
		}
		return nil
	case <-time.After(time.Minute):
		return errors.New("a query slept through a change to its rows")
	}
}

// awaitLooks is await for a store whose look gives a channel that a change closes.
func awaitLooks(ctx context.Context, enough func(uint64) bool, look func() (uint64, <-chan struct{})) {
	for {
		weight, changed := look()
		if enough(weight) {
			return
		}
		select {
		case <-changed:
		case <-ctx.Done():
			return
		}
	}
}

// must is for errors that only a wrong schema could cause.
func must(err error) {
	if err != nil {
		panic(err)
	}
}

package stmtest_test

import (
	"context"
	"sync/atomic"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/tandem/tandem/orelse"
	"github.com/tandem/tandem/sched"
	"github.com/tandem/tandem/sevent"
	"github.com/tandem/tandem/stm"
	"github.com/tandem/tandem/task"
	"github.com/tandem/tandem/tdata"
	"github.com/tandem/tandem/tmvar"
	"github.com/tandem/tandem/tvar"
)

// These mistake what a run, a commit or a choice promises.
var runBugs = []bug{
	{"A lost run leaves its flag set", "the run is thrown away", func(t testing.TB, mended bool) {
		free := tvar.New(1)
		var sold [2]bool
		buy := func(ok *bool) {
			stm.Atomically(func(tx *stm.Tx) {
				if mended {
					*ok = false
				}
				if free.Get(tx) > 0 {
					free.Modify(tx, decrement)
					*ok = true
				}
			})
		}
		together(func() { buy(&sold[0]) }, func() { buy(&sold[1]) })
		assert.NotEqual(t, sold[0], sold[1], "sold twice")
	}},
	{"An effect in Update", "a number was skipped", func(t testing.TB, mended bool) {
		var tickets atomic.Int32
		var current tvar.Var[int32]
		if mended {
			current.Store(tickets.Add(1))
		} else {
			current.Update(func(int32) int32 { return tickets.Add(1) })
		}
		assert.EqualValues(t, 1, current.Load(), "a number was skipped")
	}},
	{"Hooks write a log out of order", "after its commit", func(t testing.TB, mended bool) {
		var feed tdata.Queue[int]
		count, log := tvar.New(0), make(chan int, 2)
		add := func() {
			stm.Atomically(func(tx *stm.Tx) {
				count.Modify(tx, increment)
				if n := count.Get(tx); mended {
					feed.TryPut(tx, n)
				} else {
					tx.OnCommit(func() { log <- n })
				}
			})
		}
		together(add, add)
		for _, n := range stm.Eval(feed.Drain) {
			log <- n
		}
		assert.Equal(t, 1, <-log)
	}},
	{"A flag is stored before its data", "not there yet", func(t testing.TB, mended bool) {
		var ready tvar.Var[bool]
		var data atomic.Bool
		go func() {
			data.Store(mended)
			ready.Store(true)
			data.Store(true)
		}()
		await(&ready)
		assert.True(t, data.Load(), "not there yet")
	}},
	{"A file is closed after a look at its flag", "written after its close", func(t testing.TB, mended bool) {
		var closed tvar.Var[bool]
		file, lock := make(chan string, 2), tmvar.NewMVar(0)
		guarded := func(f func()) {
			if mended {
				_, _ = lock.Take(bg)
				defer lock.TryPut(0)
			}
			f()
		}
		write := func() {
			if !closed.Load() {
				file <- "write"
			}
		}
		together(func() { guarded(write) }, func() { guarded(func() { closed.Store(true); file <- "close" }) })
		assert.False(t, <-file == "close" && len(file) > 0, "written after its close")
	}},
	{"Fair is taken for a preference", "closed with work left", func(t testing.TB, mended bool) {
		var jobs tdata.Queue[int]
		_ = jobs.PutContext(bg, 1)
		choose := orelse.Fair
		if mended {
			choose = orelse.First
		}
		stm.Atomically(func(tx *stm.Tx) { choose(tx, func(tx *stm.Tx) { _, _ = jobs.Take(tx) }, jobs.Close) })
		assert.Zero(t, stm.Eval(jobs.Len), "closed with work left")
	}},
	{"Choose drops a result for a cancellation", "dropped", func(t testing.TB, mended bool) {
		var result tdata.Promise[string]
		ctx, cancel := context.WithCancel(bg)
		stm.Atomically(func(tx *stm.Tx) { result.Resolve(tx, "done") })
		cancel()
		choose := sevent.Choose[string]
		if mended {
			choose = sevent.Prefer[string]
		}
		got, _ := choose(sevent.Atomic(result.Get), sevent.Wrap(sevent.Done(ctx), func(struct{}) string { return "dropped" })).Sync(bg)
		assert.Equal(t, "done", got)
	}},
}

// These are under task and sched.
var executorBugs = []bug{
	{"A task takes from a list that has emptied", "index out of range", func(_ testing.TB, mended bool) {
		list := tvar.New([]int{1})
		pop := func(context.Context) error {
			var some bool
			inSteps(mended, func(tx *stm.Tx) { some = len(list.Get(tx)) > 0 }, func(tx *stm.Tx) {
				if s := list.Get(tx); some && s[0] == 1 {
					list.Set(tx, s[1:])
				}
			})
			return nil
		}
		_ = task.Parallel(bg, pop, pop)
	}},
	{"Jobs of two colours are taken to be in order", "out of order", func(t testing.TB, mended bool) {
		e, order := sched.New(sched.Options[bool]{Workers: 2}), make(chan string, 2)
		_ = e.Submit(sched.Job[bool]{Color: true, Run: func() { order <- "open" }})
		_ = e.Submit(sched.Job[bool]{Color: mended, Run: func() { order <- "write" }})
		_ = e.Shutdown(bg)
		assert.Equal(t, "open", <-order, "out of order")
	}},
	{"A fiber keeps a value across a pause", "a deposit was lost", func(t testing.TB, mended bool) {
		e, balance := sched.New(sched.Options[int]{Workers: 1}), 0
		for range 2 {
			_ = e.Go(0, 0, func(f *sched.Fiber) {
				before := balance
				_ = f.Yield()
				if mended {
					before = balance
				}
				balance = before + 1
			})
		}
		_ = e.Shutdown(bg)
		assert.Equal(t, 2, balance, "a deposit was lost")
	}},
}

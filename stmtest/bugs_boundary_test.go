package stmtest_test

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"

	"github.com/tandem/tandem/retry"
	"github.com/tandem/tandem/stm"
	"github.com/tandem/tandem/tdata"
	"github.com/tandem/tandem/tvar"
)

// inSteps runs the steps as one transaction if mended, and otherwise as one each.
func inSteps(mended bool, steps ...func(*stm.Tx)) {
	if !mended {
		for _, step := range steps {
			stm.Atomically(step)
		}
		return
	}
	stm.Atomically(func(tx *stm.Tx) {
		for _, step := range steps {
			step(tx)
		}
	})
}

// In these, a transaction ends too soon.
var boundaryBugs = []bug{
	{"Check, then act", "oversold", func(t testing.TB, mended bool) {
		free := tvar.New(1)
		buy := func() {
			if mended {
				free.Update(func(n int) int { return max(0, n-1) })
			} else if free.Load() > 0 {
				free.Update(decrement)
			}
		}
		together(buy, buy)
		assert.Zero(t, free.Load(), "oversold")
	}},
	{"Lost update", "an add was lost", func(t testing.TB, mended bool) {
		var hits tdata.Map[string, int]
		add := func() {
			var n int
			inSteps(mended,
				func(tx *stm.Tx) { n, _ = hits.Get(tx, "/") },
				func(tx *stm.Tx) { hits.Set(tx, "/", n+1) })
		}
		together(add, add)
		n, _ := hits.Load("/")
		assert.Equal(t, 2, n, "an add was lost")
	}},
	{"Two loads see half a transfer", "torn", func(t testing.TB, mended bool) {
		a, b, sum := tvar.New(10), tvar.New(0), 0
		together(func() {
			stm.Atomically(func(tx *stm.Tx) { a.Set(tx, 0); b.Set(tx, 10) })
		}, func() {
			if mended {
				stm.Snapshot(func(tx *stm.Tx) { sum = a.Get(tx) + b.Get(tx) })
			} else {
				sum = a.Load() + b.Load()
			}
		})
		assert.Equal(t, 10, sum, "torn")
	}},
	{"Write skew", "nobody is on call", func(t testing.TB, mended bool) {
		ann, bob := tvar.New(true), tvar.New(true)
		leave := func(self, other *tvar.Var[bool]) {
			var covered bool
			inSteps(mended,
				func(tx *stm.Tx) { covered = other.Get(tx) },
				func(tx *stm.Tx) { self.Set(tx, !covered) })
		}
		together(func() { leave(ann, bob) }, func() { leave(bob, ann) })
		assert.True(t, ann.Load() || bob.Load(), "nobody is on call")
	}},
	{"A job is neither queued nor running", "idle too soon", func(t testing.TB, mended bool) {
		var jobs tdata.Queue[int]
		var running, done tvar.Var[bool]
		_ = jobs.PutContext(bg, 1)
		go func() {
			inSteps(mended,
				func(tx *stm.Tx) { jobs.TryTake(tx) },
				func(tx *stm.Tx) { running.Set(tx, true) })
			stm.Atomically(func(tx *stm.Tx) { running.Set(tx, false); done.Set(tx, true) })
		}()
		stm.Atomically(func(tx *stm.Tx) { retry.Unless(tx, jobs.Len(tx) == 0 && !running.Get(tx)) })
		assert.True(t, done.Load(), "idle too soon")
	}},
	{"Close overtakes a put, on timers", "accepted, and lost", func(t testing.TB, mended bool) {
		var q tdata.Queue[int]
		var accepted bool
		together(func() {
			time.Sleep(time.Second)
			stm.Atomically(q.Close)
		}, func() {
			time.Sleep(time.Second)
			inSteps(mended,
				func(tx *stm.Tx) { accepted = !q.Closed(tx) },
				func(tx *stm.Tx) { q.TryPut(tx, 1) })
		})
		assert.Equal(t, accepted, stm.Eval(q.Len) == 1, "accepted, and lost")
	}},
	{"A message falls between a copy and a subscription", "missed", func(t testing.TB, mended bool) {
		var feed tdata.Broadcast[int]
		var sub *tdata.Subscription[int]
		latest, seen := tvar.New(0), 0
		together(func() {
			stm.Atomically(func(tx *stm.Tx) { latest.Set(tx, 1); feed.TryPut(tx, 1) })
		}, func() {
			inSteps(mended,
				func(tx *stm.Tx) { seen = latest.Get(tx) },
				func(tx *stm.Tx) { sub = feed.Subscribe(tx) })
		})
		assert.Equal(t, 1, seen+stm.Eval(sub.Len), "missed")
	}},
	{"ABA in a stack", "popped twice", func(t testing.TB, mended bool) {
		const none = 0
		top, below := tvar.New(1), []*tvar.Var[int]{1: tvar.New(2), 2: tvar.New(none)}
		pop := func(tx *stm.Tx) int {
			n := top.Get(tx)
			if n != none {
				top.Set(tx, below[n].Get(tx))
			}
			return n
		}
		var kept int
		together(func() {
			if n := top.Load(); mended || n == none || !tvar.TryCompareAndSwap(top, n, below[n].Load()) {
				stm.Eval(pop)
			}
		}, func() {
			first := stm.Eval(pop)
			kept = stm.Eval(pop)
			stm.Atomically(func(tx *stm.Tx) { below[first].Set(tx, top.Get(tx)); top.Set(tx, first) })
		})
		assert.False(t, kept != none && top.Load() == kept, "popped twice")
	}},
	{"A cache is filled after its invalidation", "stale", func(t testing.TB, mended bool) {
		source, cache := tvar.New("old"), tvar.New("")
		together(func() {
			v := source.Load()
			stm.Atomically(func(tx *stm.Tx) {
				if !mended || source.Get(tx) == v {
					cache.Set(tx, v)
				}
			})
		}, func() {
			stm.Atomically(func(tx *stm.Tx) { source.Set(tx, "new"); cache.Set(tx, "") })
		})
		assert.NotEqual(t, "old", cache.Load(), "stale")
	}},
	{"One writer gets 20 steps ahead", "overwritten", func(t testing.TB, mended bool) {
		const size = 20
		written, behind := tvar.New(0), 0
		together(func() {
			for range size {
				stm.Atomically(func(tx *stm.Tx) { written.Modify(tx, increment) })
			}
		}, func() {
			var from int
			inSteps(mended,
				func(tx *stm.Tx) { from = written.Get(tx) },
				func(tx *stm.Tx) { behind = written.Get(tx) - from })
		})
		assert.Less(t, behind, size, "the ring's slot was overwritten")
	}},
}

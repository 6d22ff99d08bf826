package retry_test

import (
	"fmt"
	"runtime"
	"slices"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"

	"github.com/tandem/tandem/internal/check/testkit"
	"github.com/tandem/tandem/orelse"
	"github.com/tandem/tandem/retry"
	"github.com/tandem/tandem/stm"
	"github.com/tandem/tandem/tdata"
	"github.com/tandem/tandem/tmvar"
	"github.com/tandem/tandem/tvar"
)

// A pool is anything that workers take turns at.
type pool struct{ take, give func(*stm.Tx) }

func permits(n int) pool {
	v := tvar.New(n)
	return pool{
		func(tx *stm.Tx) { retry.Unless(tx, v.Get(tx) > 0); v.Set(tx, v.Get(tx)-1) },
		func(tx *stm.Tx) { v.Set(tx, v.Get(tx)+1) },
	}
}

var pools = map[string]func() pool{
	"permits": func() pool { return permits(3) },
	"queue": func() pool {
		q := new(tdata.Queue[int])
		p := pool{func(tx *stm.Tx) { _, _ = q.Take(tx) }, func(tx *stm.Tx) { _ = q.Put(tx, 0) }}
		stm.Atomically(func(tx *stm.Tx) { p.give(tx); p.give(tx); p.give(tx) })
		return p
	},
	"TMVar": func() pool {
		m := tmvar.New(0)
		return pool{func(tx *stm.Tx) { m.Take(tx) }, func(tx *stm.Tx) { m.Put(tx, 0) }}
	},
	"a value that never comes back": func() pool {
		v := tvar.New([]int{1, 2})
		return pool{
			func(tx *stm.Tx) { retry.Unless(tx, len(v.Get(tx)) > 0); v.Set(tx, v.Get(tx)[1:]) },
			func(tx *stm.Tx) { v.Set(tx, append(slices.Clip(v.Get(tx)), 0)) },
		}
	},
	"two variables": func() pool {
		a, b := permits(2), permits(3)
		return pool{func(tx *stm.Tx) { b.take(tx); a.take(tx) }, func(tx *stm.Tx) { a.give(tx); b.give(tx) }}
	},
	"orelse": func() pool {
		never, p := permits(0), permits(2)
		return pool{func(tx *stm.Tx) { orelse.First(tx, never.take, p.take) }, p.give}
	},
}

// onEveryPool runs test in a bubble, for each pool and number of cores.
func onEveryPool(t *testing.T, test func(*testing.T, pool)) {
	for _, cores := range []int{1, 2, 64} {
		for name, newPool := range pools {
			t.Run(fmt.Sprintf("%s on %d", name, cores), func(t *testing.T) {
				defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(cores))
				synctest.Test(t, func(t *testing.T) { test(t, newPool()) })
			})
		}
	}
}

func TestWorkersThatAskAgainAtOnceShareAPool(t *testing.T) {
	onEveryPool(t, func(t *testing.T, p pool) {
		const workers, turns = 20, 2000
		var served atomic.Int32
		shares := make([]int, workers)
		testkit.Parallel(workers, func(me int) {
			for served.Load() < turns {
				stm.Atomically(p.take)
				served.Add(1)
				shares[me]++
				time.Sleep(500 * time.Microsecond)
				stm.Atomically(p.give)
			}
		})
		assert.GreaterOrEqual(t, slices.Min(shares), turns/workers/2, "%v", shares)
	})
}

// The bubble's clock stands still, so the visitor starves by the count of 32. The holder lets it
// get back into its queues between turns, since nobody can see a waiter that is outside them.
func TestAVisitorGetsPastAHolderThatNeverPauses(t *testing.T) {
	onEveryPool(t, func(t *testing.T, p pool) {
		for stm.Eval(func(tx *stm.Tx) bool { return orelse.Try(tx, p.take) }) { // which takes them all
		}
		var inside atomic.Bool
		testkit.Start(func() { stm.Atomically(p.take); inside.Store(true); stm.Atomically(p.give) })
		for turns := 0; !inside.Load() && assert.Less(t, turns, 40); turns++ {
			stm.Atomically(p.give)
			stm.Atomically(p.take)
			synctest.Wait()
		}
		stm.Atomically(p.give)
	})
}

func TestAWaiterThatChoosesAmongManyBoxesIsSoonServed(t *testing.T) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(1))
	synctest.Test(t, func(t *testing.T) {
		boxes := make([]tmvar.TMVar[int], 200)
		waiter := testkit.StartTx(func(tx *stm.Tx) {
			for i := range boxes {
				if _, ok := boxes[i].TryTake(tx); ok {
					return
				}
			}
			retry.Now(tx)
		})
		for i := 0; !waiter.Done() && assert.Less(t, i, 6); i++ {
			stm.Atomically(func(tx *stm.Tx) { boxes[i].Put(tx, 0) })
			stm.Atomically(func(tx *stm.Tx) { boxes[i].TryTake(tx) })
			time.Sleep(time.Millisecond)
		}
		stm.Atomically(func(tx *stm.Tx) { boxes[0].Set(tx, 0) })
	})
}

// The holder gives its permits back one by one, and takes them all again. The visitor wants them all too.
func TestAVisitorIsServedThoughEachReleaseFollowsChangesOfNoUse(t *testing.T) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(1))
	for _, n := range []int{2, 3, 8, 100} {
		synctest.Test(t, func(t *testing.T) {
			p := permits(0)
			takeAll := func(tx *stm.Tx) {
				for range n {
					p.take(tx)
				}
			}
			giveAll := func() {
				for range n {
					stm.Atomically(p.give)
				}
			}
			visitor := testkit.Start(func() { stm.Atomically(takeAll); giveAll() })
			for turns := 0; !visitor.Done() && assert.Less(t, turns, 32, "%d permits", n); turns++ {
				time.Sleep(time.Millisecond)
				giveAll()
				stm.Atomically(takeAll)
			}
			giveAll()
		})
	}
}

// No commit makes the condition true, and a sleeping rival wakes at the very moment that it is.
func TestWaitersOnADeadlineAllGetTheirTurn(t *testing.T) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(1))
	for _, workers := range []int{2, 3, 10} {
		synctest.Test(t, func(t *testing.T) {
			const turns = 600
			limiter, shares := tdata.NewLimiter(time.Millisecond, 1), make([]int, workers)
			var served atomic.Int32
			testkit.Parallel(workers, func(me int) {
				for served.Add(1) <= turns {
					stm.Atomically(func(tx *stm.Tx) { limiter.Acquire(tx, 1) })
					shares[me]++
					time.Sleep(time.Millisecond)
				}
			})
			assert.GreaterOrEqual(t, slices.Min(shares), turns/workers/2, "%v", shares)
		})
	}
}

// turnsBeforeAVisitor returns how many turns the workers have while a visitor waits, up to 5,000.
func turnsBeforeAVisitor(workers int, p pool, visit func(*stm.Tx)) (waited int32) {
	var turns atomic.Int32
	var visited atomic.Bool
	testkit.Parallel(workers+1, func(me int) {
		if me == 0 {
			time.Sleep(20100 * time.Microsecond)
			before := turns.Load()
			stm.Atomically(visit)
			waited = turns.Load() - before
			visited.Store(true)
			stm.Atomically(p.give)
		}
		for !visited.Load() && turns.Load() < 5000 {
			stm.Atomically(p.take)
			turns.Add(1)
			time.Sleep(500 * time.Microsecond)
			stm.Atomically(p.give)
		}
	})
	return waited
}

func TestAVisitorIsNotOvertakenByWorkersThatWakeMoreOften(t *testing.T) {
	onEveryPool(t, func(t *testing.T, p pool) {
		var served tvar.Var[int]
		counting := pool{func(tx *stm.Tx) { served.Set(tx, served.Get(tx)+1); p.take(tx) }, p.give}
		assert.Less(t, turnsBeforeAVisitor(20, counting, p.take), int32(500))
	})
}

func TestAVisitorGetsItsTurnWhenAReleaseAlsoChangesWhatNoTakerWrites(t *testing.T) {
	onEveryPool(t, func(t *testing.T, p pool) {
		var returned tvar.Var[int]
		counting := pool{
			func(tx *stm.Tx) { returned.Get(tx); p.take(tx) },
			func(tx *stm.Tx) { returned.Set(tx, returned.Get(tx)+1); p.give(tx) },
		}
		assert.Less(t, turnsBeforeAVisitor(3, counting, counting.take), int32(500))
	})
}

func TestASlowStarvingWaiterHoldsNobodyBack(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var level tvar.Var[int]
		const slowAt, last = 100, 200
		testkit.StartTx(func(tx *stm.Tx) {
			if level.Get(tx) == slowAt {
				<-t.Context().Done()
			}
			retry.Unless(tx, level.Get(tx) == last)
		})
		second := testkit.StartTx(func(tx *stm.Tx) { retry.Unless(tx, level.Get(tx) == last) })
		for i := range last {
			level.Store(i + 1)
			synctest.Wait()
		}
		assert.True(t, second.Done())
	})
}

// Each time the waiter has seen the permit, the holder takes it from under it.
func TestAWaiterWhoseBodyIsSlowerThanItsRivalsGetsItsTurn(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		p, seen, taken := permits(0), make(chan struct{}, 1), make(chan struct{})
		waiter := testkit.StartTx(func(tx *stm.Tx) {
			p.take(tx)
			if !testkit.Protected(tx) {
				seen <- struct{}{}
				<-taken
			}
		})
		for range 100 {
			stm.Atomically(p.give)
			if waiter.Done() {
				return
			}
			<-seen
			stm.Atomically(p.take)
			taken <- struct{}{}
			synctest.Wait()
		}
		t.Fatal("it starved")
	})
}

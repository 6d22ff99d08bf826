package retry_test

import (
	"context"
	"fmt"
	"runtime"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tandem/tandem/internal/check/testkit"
	"github.com/tandem/tandem/retry"
	"github.com/tandem/tandem/stm"
	"github.com/tandem/tandem/tdata"
	"github.com/tandem/tandem/tvar"
)

// A convoy shows as runs that are protected, and a herd as runs that block.
func TestACrowdAtAQueueNeedsFewRunsForEachItem(t *testing.T) {
	const goroutines, each = 6000, 20
	q := tdata.NewBoundedQueue[int](16)
	var runs, protected atomic.Int64
	testkit.Parallel(goroutines, func(me int) {
		for range each {
			stm.Atomically(func(tx *stm.Tx) {
				runs.Add(1)
				if testkit.Protected(tx) {
					protected.Add(1)
				}
				if me%2 == 0 {
					_ = q.Put(tx, me)
				} else {
					_, _ = q.Take(tx)
				}
			})
		}
	})
	assert.Less(t, runs.Load(), int64(10*goroutines*each))
	assert.Less(t, protected.Load(), int64(goroutines*each/10))
}

// countStrangers starts goroutines that each work for a while and yield, and counts their turns.
func countStrangers(t *testing.T, n int, work time.Duration) (turns *atomic.Int32) {
	turns = new(atomic.Int32)
	for range n {
		testkit.Hammer(t, func() {
			for start := time.Now(); time.Since(start) < work; { // the loop is the work
			}
			turns.Add(1)
			runtime.Gosched()
		})
	}
	return turns
}

// watch runs body, which must always block, until the test ends. It returns after the first run.
func watch(t *testing.T, body func(*stm.Tx)) {
	var wg sync.WaitGroup
	started := make(chan struct{})
	start := sync.OnceFunc(func() { close(started) })
	wg.Go(func() {
		err := stm.AtomicallyContext(t.Context(), func(tx *stm.Tx) error { start(); body(tx); return nil })
		assert.ErrorIs(t, err, context.Canceled)
	})
	t.Cleanup(wg.Wait)
	<-started
}

// Whenever a writer gives its core up, a stranger has a turn.
func TestWatchersDoNotMakeAWriterYieldToStrangers(t *testing.T) {
	for _, watchers := range []int{1, 3, 100} {
		t.Run(fmt.Sprint(watchers), func(t *testing.T) {
			defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(1))
			const inserts = 20_000
			var m tdata.Map[int, int]
			for range watchers {
				watch(t, func(tx *stm.Tx) { retry.Unless(tx, m.Len(tx) < 0) })
			}
			turns := countStrangers(t, 1, 200*time.Microsecond)
			for i := range inserts {
				stm.Atomically(func(tx *stm.Tx) { m.Set(tx, i, i) })
			}
			assert.Less(t, turns.Load(), int32(inserts/40))
		})
	}
}

// Its protected runs keep writers out for 5 ms each, so 8 times that must lie between two.
func TestAWatcherThatKeepsLosingRestsBetweenProtectedRuns(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var v tvar.Var[int]
		var protectedRuns int
		ctx, cancel := context.WithTimeout(t.Context(), 450*time.Millisecond)
		defer cancel()
		_ = stm.AtomicallyContext(ctx, func(tx *stm.Tx) error {
			testkit.LoseUntilProtected(tx)
			protectedRuns++
			v.Get(tx)
			time.Sleep(5 * time.Millisecond)
			time.AfterFunc(time.Microsecond, func() { v.Update(func(n int) int { return n + 1 }) })
			return retry.Later(tx)
		})
		time.Sleep(time.Second)
		assert.InDelta(t, 10, protectedRuns, 1)
	})
}

// Each new goroutine takes the core from the waiter that was woken before it, so one
// wake-up after another would cost each waiter a round of the run queue.
func TestALastingChangeReachesAllWaitersInAFewRoundsOfTheRunQueue(t *testing.T) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(1))
	const waiters, strangers = 100, 50
	turns := countStrangers(t, strangers, 0)
	for _, eachTakes := range []int{0, 1} {
		var permits tvar.Var[int]
		var blocked, done sync.WaitGroup
		blocked.Add(waiters)
		for range waiters {
			done.Go(func() {
				arrive := sync.OnceFunc(blocked.Done)
				stm.Atomically(func(tx *stm.Tx) {
					arrive()
					retry.Unless(tx, permits.Get(tx) > 0)
					permits.Set(tx, permits.Get(tx)-eachTakes)
				})
				done.Go(func() {})
			})
		}
		blocked.Wait()
		runtime.Gosched()
		before := turns.Load()
		permits.Store(waiters)
		done.Wait()
		assert.Less(t, turns.Load()-before, int32(12*strangers))
	}
}

func TestWaitersOnTheirOwnVariablesAndOneFlagRunOnceForEachChange(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		own := make([]tvar.Var[int], 3000)
		var stop tvar.Var[bool]
		var runs atomic.Int32
		for i := range own {
			go stm.Atomically(func(tx *stm.Tx) { runs.Add(1); own[i].Get(tx); allSet(&stop)(tx) })
		}
		for round := range 2 {
			for i := range own {
				synctest.Wait()
				own[i*7%len(own)].Store(round + 1)
			}
		}
		synctest.Wait()
		require.EqualValues(t, 3*len(own), runs.Load())
		stop.Store(true)
		synctest.Wait()
		assert.EqualValues(t, 4*len(own), runs.Load())
	})
}

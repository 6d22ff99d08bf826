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

	"github.com/tandem/tandem/internal/check/testkit"
	"github.com/tandem/tandem/retry"
	"github.com/tandem/tandem/stm"
	"github.com/tandem/tandem/tvar"
)

// A monitor waits for what never comes, and so stays at the head of the queue. The visitor behind it
// is only ever woken by the monitor, never by a commit.
func TestAVisitorGetsItsTurnBehindWaitersThatKeepBlockingAgain(t *testing.T) {
	for _, cores := range []int{1, 2, 64} {
		for _, monitors := range []int{1, 3} {
			testkit.Bubble(t, fmt.Sprintf("%d on %d", monitors, cores), func(t *testing.T) {
				defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(cores))
				assert.Less(t, roundsBehindMonitors(t.Context(), monitors), 100)
			})
		}
	}
}

// roundsBehindMonitors offers a permit in each round, which a worker takes at once. It returns how
// many went by before a visitor had one.
func roundsBehindMonitors(ctx context.Context, monitors int) (missed int) {
	var free, round tvar.Var[int]
	start := func(body func(*stm.Tx)) bool {
		return stm.AtomicallyContext(ctx, func(tx *stm.Tx) error { body(tx); return nil }) == nil
	}
	for range monitors {
		go start(func(tx *stm.Tx) { retry.Unless(tx, free.Get(tx)+round.Get(tx) < 0) })
	}
	go func() {
		for last := 0; start(func(tx *stm.Tx) { retry.Unless(tx, round.Get(tx) != last) }); free.Store(0) {
			last = round.Load()
		}
	}()
	offer := func() {
		synctest.Wait()
		stm.Atomically(func(tx *stm.Tx) { free.Set(tx, 1); round.Set(tx, round.Get(tx)+1) })
		synctest.Wait()
	}
	for range 200 { // so that the monitors starve
		offer()
	}

	visitor := testkit.Start(func() {
		start(func(tx *stm.Tx) { retry.Unless(tx, free.Get(tx) > 0); free.Set(tx, 0) })
	})
	for ; missed < 1000 && !visitor.Done(); missed++ {
		offer()
	}
	return missed
}

func TestAVisitorIsSoonServedBehindWaitersWhoseConditionStaysFalse(t *testing.T) {
	for _, others := range []int{0, 10, 100, 1000} {
		t.Run(fmt.Sprint(others), func(t *testing.T) {
			defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(1))
			synctest.Test(t, func(t *testing.T) {
				ctx, cancel := context.WithCancel(t.Context())
				var wg sync.WaitGroup
				free := tvar.New(0)
				acquire := func(n int) error {
					return stm.AtomicallyContext(ctx, func(tx *stm.Tx) error {
						retry.Unless(tx, free.Get(tx) >= n)
						free.Set(tx, free.Get(tx)-n)
						return nil
					})
				}
				release := func() { free.Update(func(n int) int { return n + 1 }) }
				for range others {
					wg.Go(func() { _ = acquire(2) }) // there is only one permit
				}
				synctest.Wait()
				var served atomic.Bool
				wg.Go(func() {
					if acquire(1) == nil {
						served.Store(true)
						release()
					}
				})
				turns := 0
				for ; !served.Load() && turns < 10_000; turns++ {
					time.Sleep(time.Millisecond)
					release()
					_ = acquire(1)
				}
				cancel()
				wg.Wait()
				assert.LessOrEqual(t, turns, 32)
			})
		})
	}
}

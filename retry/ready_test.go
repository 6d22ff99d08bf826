package retry_test

import (
	"runtime"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tandem/tandem/internal/check/testkit"
	"github.com/tandem/tandem/retry"
	"github.com/tandem/tandem/stm"
	"github.com/tandem/tandem/tvar"
)

func hasClosed(ch <-chan struct{}) bool {
	synctest.Wait()
	select {
	case <-ch:
		return true
	default:
		return false
	}
}

func TestReadyClosesOnceTheBodyWouldGoOnAndCommitsNothing(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var stock tvar.Var[int]
		takeTwo := func(tx *stm.Tx) {
			tx.OnCommit(func() { t.Error("a hook has run") })
			stock.Set(tx, stock.Get(tx)-2)
			retry.Unless(tx, stock.Get(tx) >= 0)
		}
		ready, stop := retry.Ready(takeTwo)
		stock.Store(1)
		require.False(t, hasClosed(ready))
		stock.Store(2)
		require.True(t, hasClosed(ready))
		stop()
		ready, stop = retry.Ready(takeTwo)
		stop()
		assert.True(t, hasClosed(ready))
		assert.Equal(t, 2, stock.Load())
	})
}

func TestReadyWaitsForADeadline(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		deadline := time.Now().Add(time.Hour)
		ready, _ := retry.Ready(func(tx *stm.Tx) { retry.Until(tx, deadline) })
		<-ready
		assert.Zero(t, time.Until(deadline))
	})
}

func TestACrowdOfReadysHasNoGoroutinesAndAllButTheStoppedClose(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var open tvar.Var[bool]
		before, chans := runtime.NumGoroutine(), make([]<-chan struct{}, 10_000)
		for i := range chans {
			var stop func()
			chans[i], stop = retry.Ready(func(tx *stm.Tx) { retry.Unless(tx, open.Get(tx)) })
			if i%3 == 0 {
				stop()
				stop()
			}
		}
		assert.Less(t, runtime.NumGoroutine(), before+10)
		open.Store(true)
		for i, ch := range chans {
			require.Equal(t, i%3 != 0, hasClosed(ch))
		}
	})
}

func TestAStopDuringARunKeepsTheChannelOpen(t *testing.T) {
	for _, next := range []int{1, 2} { // with which the run blocks again, and goes on
		synctest.Test(t, func(t *testing.T) {
			var v tvar.Var[int]
			var runs atomic.Int32
			proceed := make(chan struct{})
			ready, stop := retry.Ready(func(tx *stm.Tx) {
				runs.Add(1)
				if v.Get(tx) > 0 {
					<-proceed
				}
				retry.Unless(tx, v.Get(tx) > 1)
			})
			v.Store(next)
			synctest.Wait()
			stop()
			close(proceed)
			require.False(t, hasClosed(ready))
			before := runs.Load()
			v.Store(3)
			assert.False(t, hasClosed(ready))
			assert.Equal(t, before, runs.Load())
		})
	}
}

func TestReadyRaisesAFirstPanicAndClosesOnALaterOne(t *testing.T) {
	testkit.Misuse(t, "retry", "nil body", func() { retry.Ready(nil) })
	assert.PanicsWithValue(t, "first", func() { retry.Ready(func(*stm.Tx) { panic("first") }) })
	for _, end := range []func(){func() { panic("later") }, runtime.Goexit} {
		synctest.Test(t, func(t *testing.T) {
			var armed tvar.Var[bool]
			ready, stop := retry.Ready(func(tx *stm.Tx) {
				retry.Unless(tx, armed.Get(tx))
				end()
			})
			defer stop()
			armed.Store(true)
			assert.True(t, hasClosed(ready))
		})
	}
}

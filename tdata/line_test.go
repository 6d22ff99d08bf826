package tdata_test

import (
	"context"
	"math/rand/v2"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tandem/tandem/internal/check/testkit"
	"github.com/tandem/tandem/stm"
	"github.com/tandem/tandem/stmprof"
	"github.com/tandem/tandem/tdata"
)

// A source is what Semaphore and Limiter have in common.
type source interface {
	Acquire(*stm.Tx, int)
	TryAcquire(*stm.Tx, int) bool
	AcquireContext(context.Context, int) error
}

// eachSource runs test on an empty source of each kind, to which add gives one.
func eachSource(t *testing.T, test func(t *testing.T, s source, add func())) {
	testkit.Bubble(t, "Semaphore", func(t *testing.T) {
		s := tdata.NewSemaphore(0)
		test(t, s, func() { stm.Atomically(func(tx *stm.Tx) { s.Release(tx, 1) }); synctest.Wait() })
	})
	testkit.Bubble(t, "Limiter", func(t *testing.T) {
		l := tdata.NewLimiter(time.Second, 5)
		require.NoError(t, l.AcquireContext(t.Context(), 5))
		test(t, l, func() { time.Sleep(time.Second); synctest.Wait() })
	})
}

func acquire(ctx context.Context, s source, n int) testkit.Call {
	return testkit.Start(func() { _ = s.AcquireContext(ctx, n) })
}

func TestALargeRequestIsServedBeforeLaterSmallOnes(t *testing.T) {
	eachSource(t, func(t *testing.T, s source, add func()) {
		step := testkit.StartTx(func(tx *stm.Tx) { s.Acquire(tx, 1) })
		large, small := acquire(t.Context(), s, 3), acquire(t.Context(), s, 1)
		for _, want := range [][3]bool{{}, {}, {true}, {true, true}, {true, true, true}} {
			add()
			require.Equal(t, want, [3]bool{large.Done(), small.Done(), step.Done()})
			require.False(t, stm.Eval(func(tx *stm.Tx) bool { return s.TryAcquire(tx, 1) }))
		}
	})
}

func TestACancelledRequestTakesNothingAndLetsThoseBehindItGo(t *testing.T) {
	eachSource(t, func(t *testing.T, s source, add func()) {
		ctx, cancel := context.WithCancel(t.Context())
		testkit.Start(func() { assert.ErrorIs(t, s.AcquireContext(ctx, 5), context.Canceled) })
		small := acquire(t.Context(), s, 1)
		acquire(ctx, s, 4)
		step := testkit.StartTx(func(tx *stm.Tx) { s.Acquire(tx, 1) })
		add()
		add()
		require.False(t, small.Done() || step.Done())
		cancel()
		assert.True(t, small.Done() && step.Done())
		add()
		require.ErrorIs(t, s.AcquireContext(ctx, 1), context.Canceled)
		assert.True(t, acquire(t.Context(), s, 1).Done())
	})
}

func TestOnePermitOrTokenWakesAboutOneOfAThousand(t *testing.T) {
	p, err := stmprof.Start(stmprof.Options{})
	require.NoError(t, err)
	defer p.Stop()
	eachSource(t, func(t *testing.T, s source, add func()) {
		const served = 50
		calls := make([]testkit.Call, 1000)
		for i := range calls {
			calls[i] = acquire(t.Context(), s, 1)
		}
		before := p.Stats()
		for i := range served {
			add()
			require.True(t, calls[i].Done() && !calls[i+1].Done())
		}
		after := p.Stats()
		assert.InDelta(t, served, after.Waits-before.Waits+after.UselessWakeUps-before.UselessWakeUps, served)
	})
}

func TestPermitsAreConservedWhileCallersGiveUp(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		const permits = 4
		s := tdata.NewSemaphore(permits)
		var held atomic.Int64
		testkit.Parallel(12, func(g int) {
			random := rand.New(rand.NewPCG(1, uint64(g)))
			for range 20 + 500/testkit.Slowdown {
				n := 1 + random.IntN(permits)
				// Whole milliseconds make a release and a deadline fall together.
				ctx, cancel := context.WithTimeout(t.Context(), time.Duration(random.IntN(6))*time.Millisecond)
				var err error
				if g%4 > 0 {
					err = s.AcquireContext(ctx, n)
				} else {
					err = stm.AtomicallyContext(ctx, func(tx *stm.Tx) error { s.Acquire(tx, n); return nil })
				}
				cancel()
				if err == nil {
					assert.LessOrEqual(t, held.Add(int64(n)), int64(permits))
					time.Sleep(time.Millisecond)
					held.Add(int64(-n))
					stm.Atomically(func(tx *stm.Tx) { s.Release(tx, n) })
				}
			}
		})
		assert.Equal(t, permits, stm.Eval(s.Available))
		assert.True(t, stm.Eval(func(tx *stm.Tx) bool { return s.TryAcquire(tx, permits) }), "somebody was left in line")
	})
}

// Were a step to wake or rerun those who wait, the counts would grow with their square.
func TestTenThousandInLineEachWaitAFewTimes(t *testing.T) {
	const callers = 10_000 / testkit.Slowdown
	p, err := stmprof.Start(stmprof.Options{})
	require.NoError(t, err)
	defer p.Stop()
	// Every third caller gives up. disturb changes what they all wait for, and serves nobody.
	crowd := func(t *testing.T, wait func(ctx context.Context, i int) error, disturb, serve func(*stm.Tx)) {
		before := p.Stats()
		impatient, cancel := context.WithCancel(t.Context())
		var served atomic.Int64
		all := testkit.Start(func() {
			testkit.Parallel(callers, func(i int) {
				if wait([]context.Context{t.Context(), t.Context(), impatient}[i%3], i) == nil {
					served.Add(1)
				}
			})
		})
		for range 100 {
			stm.Atomically(disturb)
			synctest.Wait()
		}
		cancel()
		synctest.Wait()
		stm.Atomically(serve)
		time.Sleep(time.Minute)
		require.True(t, all.Done())
		assert.EqualValues(t, callers-callers/3, served.Load())
		after := p.Stats()
		assert.Less(t, int(after.Waits-before.Waits+after.UselessWakeUps-before.UselessWakeUps), 5*callers)
	}
	testkit.Bubble(t, "Semaphore", func(t *testing.T) {
		s := tdata.NewSemaphore(0)
		crowd(t, func(ctx context.Context, _ int) error { return s.AcquireContext(ctx, 1) },
			func(tx *stm.Tx) { s.Reduce(tx, 1) }, func(tx *stm.Tx) { s.Release(tx, 100+s.Waiting(tx)) })
	})
	testkit.Bubble(t, "Limiter", func(t *testing.T) {
		l := tdata.NewLimiter(time.Hour, 1)
		require.NoError(t, l.AcquireContext(t.Context(), 1))
		crowd(t, func(ctx context.Context, _ int) error { return l.AcquireContext(ctx, 1) },
			func(tx *stm.Tx) { l.SetRate(tx, 2, time.Hour) }, func(tx *stm.Tx) { l.SetRate(tx, 5000, time.Second) })
	})
	testkit.Bubble(t, "RWLock", func(t *testing.T) {
		var l tdata.RWLock
		stm.Atomically(l.Lock)
		crowd(t, func(ctx context.Context, i int) error {
			lock, unlock := l.RLockContext, l.RUnlock
			if i%10 == 0 {
				lock, unlock = l.LockContext, l.Unlock
			}
			err := lock(ctx)
			if err == nil {
				stm.Atomically(unlock)
			}
			return err
		}, func(tx *stm.Tx) { l.Downgrade(tx); l.Upgrade(tx) }, l.Unlock)
	})
}

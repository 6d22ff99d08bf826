package sched_test

import (
	"context"
	"runtime"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tandem/tandem/internal/check/testkit"
	"github.com/tandem/tandem/retry"
	"github.com/tandem/tandem/schan"
	"github.com/tandem/tandem/sched"
	"github.com/tandem/tandem/sevent"
	"github.com/tandem/tandem/stm"
	"github.com/tandem/tandem/tdata"
	"github.com/tandem/tandem/tvar"
)

type result struct {
	value int
	err   error
}

// when returns the list of the calls that the callback gets.
func when(ctx context.Context, t *testing.T, e *executor, ev sevent.Event[int]) *[]result {
	var calls []result
	require.NoError(t, sched.When(ctx, e, 0, 0, ev, func(v int, err error) { calls = append(calls, result{v, err}) }))
	synctest.Wait()
	return &calls
}

func TestACallbackRunsOnceHoweverTheWaitEnds(t *testing.T) {
	for i, want := range []result{{1, nil}, {2, nil}, {3, nil}, {0, sevent.ErrTimeout}, {0, context.Canceled}, {0, sched.ErrShutdown}} {
		synctest.Test(t, func(t *testing.T) {
			e := start(t, options{})
			var c schan.Chan[int]
			var q tdata.Queue[int]
			quit, aborts := make(chan struct{}), 0
			ctx, cancel := context.WithCancel(t.Context())
			defer cancel()
			calls := when(ctx, t, e, sevent.Timeout(sevent.Choose(
				sevent.WrapAbort(c.OnRecv(), func() { aborts++ }), sevent.Atomic(q.Take), testkit.As(sevent.Closed(quit), 3),
			), time.Second))
			require.Equal(t, sched.Stats{Waiting: 1}, e.Stats())
			[]func(){
				func() { _ = c.Send(ctx, 1) }, func() { stm.Atomically(func(tx *stm.Tx) { q.TryPut(tx, 2) }) },
				func() { close(quit) }, func() { time.Sleep(time.Second) }, cancel, func() { _ = e.Shutdown(ctx) },
			}[i]()
			synctest.Wait()
			assert.Equal(t, []result{want}, *calls)
			assert.Equal(t, min(i, 1), aborts)
			assert.Equal(t, sched.Stats{Completed: 1}, e.Stats())
			testkit.Idle(t, c.OnSend(0))
		})
	}
}

func TestWaitingCallbacksHaveNoGoroutineAndEachGetAnItem(t *testing.T) {
	const n = 5000
	e := start(t, options{Workers: 2})
	var q tdata.Queue[int]
	var done sync.WaitGroup
	before, seen := runtime.NumGoroutine(), make([]int, n)
	done.Add(n)
	for color := range n {
		require.NoError(t, sched.When(t.Context(), e, color, 0, sevent.Atomic(q.Take), func(v int, _ error) { seen[v]++; done.Done() }))
	}
	assert.Less(t, runtime.NumGoroutine()-before, 10)
	for i := range n {
		stm.Atomically(func(tx *stm.Tx) { q.TryPut(tx, i) })
	}
	done.Wait()
	assert.NotContains(t, seen, 0)
}

func TestABusyExecutorNeitherHoldsBackOtherWaitersNorDropsAValue(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		e := sched.New(options{Workers: 1, MaxQueued: 1})
		var open tvar.Var[bool]
		var c schan.Chan[int]
		gate := sevent.Atomic(func(tx *stm.Tx) (int, error) { retry.Unless(tx, open.Get(tx)); return 1, nil })
		opened, received := when(t.Context(), t, e, gate), when(t.Context(), t, e, c.OnRecv())
		behind := testkit.StartSync(t, gate)
		release := occupy(t, e, 0)
		submit(t, e, 0, t.Fail)
		assert.ErrorIs(t, sched.When(t.Context(), e, 0, 0, gate, func(int, error) { t.Fail() }), sched.ErrOverloaded)

		open.Store(true)
		assert.Equal(t, 1, behind.Result(t))
		require.NoError(t, c.Send(t.Context(), 2))
		ctx, cancel := context.WithCancel(t.Context())
		cancel()
		shutdown := testkit.Start(func() { assert.Error(t, e.Shutdown(ctx)) })
		release()
		require.True(t, shutdown.Done())
		assert.Equal(t, []result{{1, nil}, {2, nil}}, append(*opened, *received...))
	})
}

func TestCancelledWaitsLeaveNothing(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		e := start(t, options{})
		var c schan.Chan[int]
		testkit.HeapStaysFlat(t, 10_000, func() {
			ctx, cancel := context.WithCancel(t.Context())
			when(ctx, t, e, c.OnRecv())
			when(t.Context(), t, e, sevent.Timeout(c.OnRecv(), 1))
			cancel()
			time.Sleep(time.Millisecond)
		})
	})
}

func TestABodyThatLeavesWhileWaitingEndsTheWait(t *testing.T) {
	for _, leave := range []func(){explode, runtime.Goexit} {
		synctest.Test(t, func(t *testing.T) {
			reports := 0
			e := start(t, options{Workers: 1, OnPanic: func(int, any, []byte) { reports++ }})
			var ready tvar.Var[bool]
			calls := when(t.Context(), t, e, sevent.Atomic(func(tx *stm.Tx) (int, error) {
				retry.Unless(tx, ready.Get(tx))
				leave()
				return 0, nil
			}))
			ready.Store(true)
			synctest.Wait()
			assert.Equal(t, 1, reports+len(*calls))
			assert.Zero(t, e.Stats().Waiting)
		})
	}
}

func TestFibersHoldTheirColourOnlyBetweenPauses(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		e := start(t, options{Workers: 4})
		var c schan.Chan[string]
		trace := "" // guarded by the colour
		release := occupy(t, e, 0)
		require.NoError(t, e.Go(0, 0, func(f *sched.Fiber) {
			trace += "a1 "
			assert.NoError(t, f.Yield())
			trace += "a2 "
			v, _ := sched.Await(t.Context(), f, c.OnRecv())
			trace += v
		}))
		require.NoError(t, e.Go(0, 0, func(f *sched.Fiber) {
			trace += "b1 "
			f.Block(func() { time.Sleep(time.Second) })
			trace += "b2 "
			assert.PanicsWithValue(t, "boom", func() { f.Block(explode) })
			_, _ = sched.Await(t.Context(), f, c.OnSend("a3"))
		}))
		release()
		time.Sleep(2 * time.Second)
		require.NoError(t, e.Shutdown(t.Context()))
		assert.Equal(t, "a1 b1 a2 b2 a3", trace)
	})
}

func TestManyFibersPassMessagesOnFewWorkers(t *testing.T) {
	const pairs, each = 50, 200
	e := start(t, options{Workers: 3})
	chans := make([]schan.Chan[int], pairs)
	var done sync.WaitGroup
	done.Add(2 * pairs)
	for g := range 2 * pairs {
		require.NoError(t, e.Go(g%7, 0, func(f *sched.Fiber) {
			defer done.Done()
			for i := range each {
				ev := chans[g/2].OnRecv()
				if (g+i)%2 == 0 {
					ev = testkit.As(chans[g/2].OnSend(i), i)
				}
				v, err := sched.Await(t.Context(), f, ev)
				assert.Equal(t, result{i, nil}, result{v, err})
			}
		}))
	}
	done.Wait()
}

func TestShutdownEndsFibers(t *testing.T) {
	e := sched.New(options{Workers: 2})
	var errs [2]error
	require.NoError(t, e.Go(0, 0, func(f *sched.Fiber) { _, errs[0] = sched.Await(t.Context(), f, sevent.Never[int]()) }))
	require.NoError(t, e.Go(1, 0, func(f *sched.Fiber) {
		for errs[1] == nil {
			errs[1] = f.Yield()
		}
	}))
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	require.NoError(t, e.Shutdown(ctx))
	assert.Equal(t, [2]error{sched.ErrShutdown, sched.ErrShutdown}, errs)
}

func TestAGuardsPanicReachesTheCallerOfWhen(t *testing.T) {
	e := start(t, options{OnPanic: func(int, any, []byte) { t.Fail() }})
	guard := sevent.Guard(func() sevent.Event[int] { explode(); return sevent.Always(0) })
	assert.PanicsWithValue(t, "boom", func() { _ = sched.When(t.Context(), e, 0, 0, guard, func(int, error) { t.Fail() }) })
	assert.Zero(t, e.Stats())
}

func TestAConjunctionWhoseBodyBecomesReadyLastWaitsForAWorker(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		e := start(t, options{Workers: 1})
		var c schan.Chan[int]
		var open tvar.Var[bool]
		calls := when(t.Context(), t, e, testkit.As(sevent.All(once(open.Get, 0), c.OnRecv()), 1))
		release := occupy(t, e, 1)
		send := testkit.Start(func() { assert.NoError(t, c.Send(t.Context(), 0)) })
		require.False(t, send.Done())
		open.Store(true)
		assert.False(t, send.Done())
		release()
		assert.True(t, send.Done())
		assert.Equal(t, []result{{1, nil}}, *calls)
	})
}

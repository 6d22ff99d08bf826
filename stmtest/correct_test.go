package stmtest_test

import (
	"context"
	"errors"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tandem/tandem/retry"
	"github.com/tandem/tandem/schan"
	"github.com/tandem/tandem/sched"
	"github.com/tandem/tandem/sevent"
	"github.com/tandem/tandem/stm"
	"github.com/tandem/tandem/stmtest"
	"github.com/tandem/tandem/task"
	"github.com/tandem/tandem/tdata"
	"github.com/tandem/tandem/tmvar"
	"github.com/tandem/tandem/tvar"
)

// A loadingPolicy starts a transaction while the executor holds its mutex.
type loadingPolicy struct {
	sched.Policy[int]
	v tvar.Var[int]
}

func (p *loadingPolicy) Pop(worker int) *sched.Turn[int] {
	p.v.Load()
	return p.Policy.Pop(worker)
}

var correct = map[string]func(testing.TB){
	"polling": func(testing.TB) {
		var flag tvar.Var[bool]
		poll := func() {
			for !flag.Load() {
				continue
			}
		}
		together(poll, func() { flag.Store(true) }, poll)
	},
	"a waiter that would starve": func(testing.TB) {
		var served tvar.Var[bool]
		lock := tmvar.New(0)
		put := func(tx *stm.Tx) { lock.Put(tx, 0) }
		together(func() {
			for i := 0; i < 60 && !served.Load(); i++ {
				stm.Eval(lock.Take)
				time.Sleep(time.Millisecond)
				stm.Atomically(put)
			}
		}, func() {
			stm.Eval(lock.Take)
			served.Store(true)
			stm.Atomically(put)
		})
	},
	"a watcher of many changes": func(testing.TB) {
		n := tvar.New(0)
		together(func() {
			stm.Atomically(func(tx *stm.Tx) { retry.Unless(tx, n.Get(tx) == 80) })
		}, func() {
			for range 80 {
				n.Update(increment)
			}
		})
	},
	"a bounded queue": func(t testing.TB) {
		q, sum := tdata.NewBoundedQueue[int](2), new(tdata.Counter)
		put := func() {
			for i := range 3 {
				assert.NoError(t, q.PutContext(bg, i))
			}
		}
		take := func() {
			for range 3 {
				n, _ := q.TakeContext(bg)
				stm.Atomically(func(tx *stm.Tx) { sum.Add(tx, n) })
			}
		}
		together(put, put, take, take)
		assert.Equal(t, 6, stm.Eval(sum.Get))
	},
	"a limiter, a timeout and a long sleep": func(t testing.TB) {
		l, start := tdata.NewLimiter(time.Second, 1), time.Now()
		take := func() { assert.NoError(t, l.AcquireContext(bg, 1)) }
		together(take, take, take)
		assert.Equal(t, 2*time.Second, time.Since(start))
		ctx, cancel := context.WithTimeout(bg, 10_000*time.Hour)
		defer cancel()
		_, err := new(tdata.Queue[int]).TakeContext(ctx)
		assert.ErrorIs(t, err, context.DeadlineExceeded)
	},
	"choices on both sides": func(t testing.TB) {
		var a, b schan.Chan[int]
		sum := 0
		send := func() { _, _ = sevent.Choose(a.OnSend(1), b.OnSend(1)).Sync(bg) }
		together(send, send, func() {
			for range 2 {
				n, _ := sevent.Timeout(sevent.Choose(a.OnRecv(), b.OnRecv()), time.Second).Sync(bg)
				sum += n
			}
		})
		assert.Equal(t, 2, sum)
	},
	"a send that is cancelled": func(t testing.TB) {
		var c schan.Chan[int]
		var sent, received error
		ctx, cancel := context.WithCancel(bg)
		together(func() { sent = c.Send(ctx, 1) }, func() { _, received = c.Recv(ctx) }, func() {
			tvar.New(0).Load()
			cancel()
		})
		assert.Equal(t, sent, received)
	},
	"an MVar held across a transaction": func(t testing.TB) {
		box, v := tmvar.NewMVar(0), tvar.New(0)
		add := func() { _ = box.Modify(bg, func(int) (int, error) { v.Store(v.Load() + 1); return 0, nil }) }
		together(add, add, add)
		assert.Equal(t, 3, v.Load())
	},
	"a view beside a writer": func(t testing.TB) {
		a, b := tvar.New(1), tvar.New(0)
		go stm.Atomically(func(tx *stm.Tx) { a.Set(tx, 0); b.Set(tx, 1) })
		view, sum := stm.OpenSnapshot(), 0
		defer view.Close()
		view.Read(func(tx *stm.Tx) { sum += a.Get(tx) })
		view.Read(func(tx *stm.Tx) { sum += b.Get(tx) })
		assert.Equal(t, 1, sum)
	},
	"a scope that fails": func(t testing.TB) {
		failure := errors.New("failure")
		assert.Equal(t, failure, task.Run(bg, func(ctx context.Context, s *task.Scope) error {
			s.Go(func(ctx context.Context) error { return new(schan.Chan[int]).Send(ctx, 1) })
			_, err := task.Fork(s, func(context.Context) (int, error) { return 0, failure }).Await(ctx)
			return err
		}))
	},
	"an executor": func(t testing.TB) {
		e := sched.New(sched.Options[int]{Workers: 2, Policy: &loadingPolicy{Policy: sched.FirstCome[int]()}})
		var c schan.Chan[int]
		var wg sync.WaitGroup
		sum := 0
		add := func(n int, _ error) { sum += n; wg.Done() }
		wg.Add(3)
		require.NoError(t, sched.When(bg, e, 0, 0, c.OnRecv(), add))
		require.NoError(t, e.Go(0, 0, func(f *sched.Fiber) { add(sched.Await(bg, f, c.OnRecv())) }))
		stm.Atomically(func(tx *stm.Tx) {
			e.SubmitOnCommit(tx, sched.Job[int]{Run: func() { add(4, nil) }, Drop: func(error) {}})
		})
		together(func() { _ = c.Send(bg, 1) }, func() { _ = c.Send(bg, 2) })
		wg.Wait()
		require.NoError(t, e.Shutdown(bg))
		assert.Equal(t, 7, sum)
	},
}

func TestACorrectScenarioNeverFails(t *testing.T) {
	for name, scenario := range correct {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			passes(t, scenario)
		})
	}
}

// An actor would hold its claim while it is stopped at a gate, and whether it has one is not up to
// the schedule. A claim shows in that it turns TryCompareAndSwap away.
func TestAWaiterInAScenarioMakesNoClaim(t *testing.T) {
	const changes = 100 // ample for a waiter to starve
	assert.Nil(t, stmtest.Find(t, stmtest.Options{Schedules: 10}, func(t testing.TB) {
		n := tvar.New(0)
		together(func() {
			stm.Atomically(func(tx *stm.Tx) { retry.Unless(tx, n.Get(tx) == changes) })
		}, func() {
			for i := range changes {
				time.Sleep(time.Millisecond) // so that the waiter is blocked again
				n.Store(-1)
				assert.True(t, tvar.TryCompareAndSwap(n, -1, i+1))
			}
		})
	}))
}

func TestAScenarioMayHaveTenThousandGoroutines(t *testing.T) {
	if testing.Short() {
		t.Skip("it is large")
	}
	assert.Nil(t, stmtest.Find(t, stmtest.Options{Schedules: 2}, func(t testing.TB) {
		const n = 10_000
		count := tvar.New(0)
		var wg sync.WaitGroup
		for range n {
			wg.Go(func() { count.Update(increment) })
		}
		wg.Wait()
		assert.Equal(t, n, count.Load())
	}))
}

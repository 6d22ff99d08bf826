package sched_test

import (
	"context"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tandem/tandem/internal/check/testkit"
	"github.com/tandem/tandem/orelse"
	"github.com/tandem/tandem/retry"
	"github.com/tandem/tandem/schan"
	"github.com/tandem/tandem/sched"
	"github.com/tandem/tandem/sevent"
	"github.com/tandem/tandem/stm"
	"github.com/tandem/tandem/tdata"
	"github.com/tandem/tandem/tvar"
)

// A journal is what has run, in order. A colour or a single worker guards it.
type journal struct {
	t   *testing.T
	ran []int
}

func (j *journal) note(v int, err error) {
	assert.NoError(j.t, err)
	j.ran = append(j.ran, v)
}

func (j *journal) job(v int) job {
	return job{Run: func() { j.note(v, nil) }, Drop: func(err error) { j.note(v, err) }}
}

func (j *journal) is(want ...int) {
	j.t.Helper()
	synctest.Wait()
	assert.Equal(j.t, want, j.ran)
}

func once(ready func(*stm.Tx) bool, v int) sevent.Event[int] {
	return sevent.Atomic(func(tx *stm.Tx) (int, error) { retry.Unless(tx, ready(tx)); return v, nil })
}

func TestMessagesAndJobsOfAColourRunInTheOrderInWhichTheyHappened(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		e, j := start(t, options{Workers: 1}), &journal{t: t}
		var c schan.Chan[int]
		var noise tvar.Var[int]
		for range 2 {
			require.NoError(t, sched.When(t.Context(), e, 0, 0, c.OnRecv(), j.note))
		}
		woken := sevent.Choose(c.OnRecv(), once(func(tx *stm.Tx) bool { return noise.Get(tx) < 0 }, 0))
		require.NoError(t, e.Go(0, 0, func(f *sched.Fiber) { j.note(sched.Await(t.Context(), f, woken)) }))
		synctest.Wait()
		release := occupy(t, e, 1)
		noise.Store(1) // so the fiber is awake already when its message comes
		for i := range 3 {
			require.NoError(t, c.Send(t.Context(), 2*i))
			require.NoError(t, e.Submit(j.job(2*i+1)))
		}
		release()
		j.is(0, 1, 2, 3, 4, 5)
	})
}

func TestJobsFromTransactionsRunInTheOrderOfTheirCommits(t *testing.T) {
	for name, run := range map[string]func(func(*stm.Tx)){
		"Atomically": stm.Atomically,
		"an event":   func(body func(*stm.Tx)) { _, _ = sevent.During(sevent.Always(0), body).Poll() },
	} {
		testkit.Bubble(t, name, func(t *testing.T) {
			e, j, heldUp := start(t, options{}), &journal{t: t}, make(chan struct{})
			testkit.Start(func() {
				run(func(tx *stm.Tx) { tx.OnCommit(func() { <-heldUp }); e.SubmitOnCommit(tx, j.job(1)) })
			})
			run(func(tx *stm.Tx) { e.SubmitOnCommit(tx, j.job(2)) })
			require.NoError(t, e.Submit(j.job(3)))
			j.is()
			close(heldUp)
			j.is(1, 2, 3)
		})
	}
}

func TestRivalTransactionsSubmitInTheirSerialOrder(t *testing.T) {
	const each = 20_000 / testkit.Slowdown
	e, last := sched.New(options{}), 0
	var counter tvar.Var[int]
	testkit.Parallel(4, func(g int) {
		for range each {
			stm.Atomically(func(tx *stm.Tx) {
				n := counter.Get(tx)
				if g%2 == 0 { // the others only read
					n++
					counter.Set(tx, n)
				}
				e.SubmitOnCommit(tx, job{Drop: func(error) { t.Fail() }, Run: func() { assert.Equal(t, last+1-g%2, n); last = n }})
			})
		}
	})
	require.NoError(t, e.Shutdown(t.Context()))
	assert.Equal(t, sched.Stats{Completed: 4 * each}, e.Stats())
}

func TestAJobThatIsNotCommittedHoldsUpNoOther(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		e, j := start(t, options{}), &journal{t: t}
		var v tvar.Var[int]
		runs := testkit.Runs(func(tx *stm.Tx) {
			orelse.Try(tx, func(tx *stm.Tx) { e.SubmitOnCommit(tx, j.job(-1)); retry.Now(tx) })
			e.SubmitOnCommit(tx, j.job(v.Get(tx)))
		}, func(tx *stm.Tx) { v.Set(tx, 1) })
		require.Equal(t, 2, runs)
		_ = stm.AtomicallyContext(t.Context(), func(tx *stm.Tx) error { e.SubmitOnCommit(tx, j.job(-1)); return assert.AnError })
		stm.Snapshot(func(tx *stm.Tx) { e.SubmitOnCommit(tx, j.job(2)) })
		submits := sevent.During(sevent.Always(3), func(tx *stm.Tx) { e.SubmitOnCommit(tx, j.job(4)) })
		require.NoError(t, sched.When(t.Context(), e, 0, 0, submits, j.note))
		j.is(1, 2, 3, 4)
	})
}

func TestAShutdownDoesNotWaitForAHook(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		e, j := sched.New(options{}), &journal{t: t}
		var refusal error
		stm.Atomically(func(tx *stm.Tx) {
			tx.OnCommit(func() { assert.NoError(t, e.Submit(j.job(1))); assert.NoError(t, e.Shutdown(t.Context())) })
			e.SubmitOnCommit(tx, job{Run: t.Fail, Drop: func(err error) { refusal = err }})
		})
		j.is(1)
		assert.ErrorIs(t, refusal, sched.ErrShutdown)
	})
}

func TestAnUrgentWaitRunsBeforeThoseThatFiredEarlier(t *testing.T) {
	const waits = 100
	var chans [waits + 1]schan.Chan[int]
	var flags [waits + 1]tvar.Var[bool]
	var shared tvar.Var[bool]
	for name, kind := range map[string]struct {
		event func(i int) sevent.Event[int]
		fire  func(i int)
	}{
		"channels":     {func(i int) sevent.Event[int] { return chans[i].OnRecv() }, func(i int) { _ = chans[i].Send(context.Background(), i) }},
		"variables":    {func(i int) sevent.Event[int] { return once(flags[i].Get, i) }, func(i int) { flags[i].Store(true) }},
		"one variable": {func(i int) sevent.Event[int] { return once(shared.Get, i) }, func(int) { shared.Store(true) }},
	} {
		testkit.Bubble(t, name, func(t *testing.T) {
			e, j := start(t, options{Workers: 1, Policy: sched.ByPriority[int]()}), &journal{t: t}
			release := occupy(t, e, -1)
			for i := range waits + 1 {
				require.NoError(t, sched.When(t.Context(), e, i, i/waits, kind.event(i), j.note))
			}
			for i := range waits + 1 {
				kind.fire(i)
			}
			release()
			synctest.Wait()
			require.Len(t, j.ran, waits+1)
			assert.Equal(t, waits, j.ran[0])
			assert.IsIncreasing(t, j.ran[1:])
		})
	}
}

func TestAWaiterThatIsWokenOverAndOverStarvesNoJob(t *testing.T) {
	e := start(t, options{Workers: 1})
	var noise tvar.Var[int]
	var ran atomic.Bool
	release, ended := occupy(t, e, 1), make(chan struct{})
	restless := once(func(tx *stm.Tx) bool { return noise.Get(tx) > 0 && ran.Load() }, 0)
	require.NoError(t, sched.When(t.Context(), e, 0, 0, restless, func(int, error) { close(ended) }))
	testkit.Hammer(t, func() { noise.Update(func(n int) int { return n + 1 }) })
	submit(t, e, 2, func() { ran.Store(true) })
	release()
	<-ended
	assert.True(t, ran.Load())
}

func TestAnItemWakesFewOfManyFibers(t *testing.T) {
	for _, workers := range []int{1, 4} {
		synctest.Test(t, func(t *testing.T) {
			const fibers = 400
			e := start(t, options{Workers: workers})
			var q tdata.Queue[int]
			var runs, served atomic.Int64
			take := sevent.Atomic(func(tx *stm.Tx) (int, error) { runs.Add(1); return q.Take(tx) })
			for i := range fibers {
				require.NoError(t, e.Go(i, 0, func(f *sched.Fiber) { _, _ = sched.Await(t.Context(), f, take); served.Add(1) }))
			}
			synctest.Wait()
			runs.Store(0)
			for i := range fibers {
				require.NoError(t, q.PutContext(t.Context(), i))
				synctest.Wait()
			}
			assert.EqualValues(t, fibers, served.Load())
			assert.Less(t, runs.Load(), int64(8*fibers))
		})
	}
}

func TestABusyExecutorOrASlowBodyDelaysNoOtherCallback(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		busy, free, j := start(t, options{Workers: 1}), start(t, options{Workers: 2}), &journal{t: t}
		var open tvar.Var[bool]
		slow, release := make(chan struct{}), occupy(t, busy, 0)
		require.NoError(t, sched.When(t.Context(), busy, 0, 0, once(open.Get, 0), func(int, error) {}))
		require.NoError(t, sched.When(t.Context(), free, 0, 0, once(func(tx *stm.Tx) bool {
			retry.Unless(tx, open.Get(tx))
			<-slow
			return true
		}, 2), j.note))
		require.NoError(t, sched.When(t.Context(), free, 0, 0, once(open.Get, 1), j.note))
		open.Store(true)
		j.is(1)
		close(slow)
		release()
		j.is(1, 2)
	})
}

// A meddler is a context that calls a function whenever it is asked for its channel. The
// executor asks after each look, so that is a rival who always comes at the worst instant.
type meddler struct {
	context.Context
	meddle func()
}

func (m meddler) Done() <-chan struct{} { m.meddle(); return nil }

// waitRestlessly starts a wait that fires again during each of its looks, and counts them. It
// calms down after a number that no test reaches unless the wait has captured its goroutine.
func waitRestlessly(t *testing.T, e *executor) (looks *int) {
	var noise tvar.Var[int]
	looks = new(int)
	ctx := meddler{context.Background(), func() {
		if *looks < 1000 {
			noise.Store(*looks + 1)
		}
		*looks++
	}}
	never := once(func(tx *stm.Tx) bool { return noise.Get(tx) < 0 }, 0)
	require.NoError(t, sched.When(ctx, e, -2, 0, never, func(int, error) {}))
	return looks
}

func TestAWaitThatKeepsFiringGetsOneLookBetweenTwoJobs(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		e, j := start(t, options{Workers: 1}), &journal{t: t}
		release := occupy(t, e, -1)
		looks := waitRestlessly(t, e)
		assert.Equal(t, 1, *looks, "When takes only the first")
		for range 4 {
			submit(t, e, 0, func() { j.note(*looks, nil) })
		}
		release()
		j.is(2, 3, 4, 5)
	})
}

func TestAWaitThatKeepsFiringHidesNoUrgentWaitFromThePolicy(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		e, j := start(t, options{Workers: 1, Policy: sched.ByPriority[int]()}), &journal{t: t}
		var open tvar.Var[bool]
		release := occupy(t, e, -1)
		waitRestlessly(t, e)
		for i := range 4 { // each is woken by the look of the one before
			require.NoError(t, sched.When(t.Context(), e, i, i, once(open.Get, i), j.note))
		}
		open.Store(true)
		release()
		j.is(3, 2, 1, 0)
	})
}

func TestWhenReturnsAndJobsRunWhileASlowBodysVariableKeepsChanging(t *testing.T) {
	const jobs = 20
	e := start(t, options{Workers: 1})
	var noise, ran tvar.Var[int]
	testkit.Hammer(t, func() { noise.Update(func(n int) int { return n + 1 }) })
	ctx, cancel := context.WithTimeout(t.Context(), 30*time.Second)
	defer cancel()
	ended := make(chan error)
	require.NoError(t, sched.When(ctx, e, 0, 0, once(func(tx *stm.Tx) bool {
		noise.Get(tx)
		time.Sleep(50 * time.Microsecond)
		return ran.Get(tx) == jobs
	}, 0), func(_ int, err error) { ended <- err }))
	for range jobs {
		submit(t, e, 1, func() { ran.Update(func(n int) int { return n + 1 }) })
	}
	assert.NoError(t, <-ended)
}

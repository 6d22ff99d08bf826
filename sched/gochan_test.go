package sched_test

import (
	"context"
	"testing"
	"testing/synctest"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tandem/tandem/internal/check/testkit"
	"github.com/tandem/tandem/schan"
	"github.com/tandem/tandem/sched"
	"github.com/tandem/tandem/sevent"
	"github.com/tandem/tandem/tdata"
)

func TestACallbackTakesFromAGoChannelOnlyIfThatBranchIsChosen(t *testing.T) {
	for i, want := range []result{{1, nil}, {2, nil}, {3, nil}, {0, sevent.ErrClosed}, {0, context.Canceled}, {0, sched.ErrShutdown}} {
		synctest.Test(t, func(t *testing.T) {
			e := start(t, options{})
			var c schan.Chan[int]
			var q tdata.Queue[int]
			ch, other := make(chan int), make(chan int)
			ctx, cancel := context.WithCancel(t.Context())
			defer cancel()
			calls := when(ctx, t, e, sevent.Choose(sevent.Recv(ch), c.OnRecv(), sevent.Atomic(q.Take), sevent.Recv(other)))
			[]func(){
				func() { ch <- 1 }, func() { _ = c.Send(ctx, 2) }, func() { _ = q.PutContext(ctx, 3) },
				func() { close(other) }, cancel, func() { _ = e.Shutdown(ctx) },
			}[i]()
			synctest.Wait()
			assert.Equal(t, []result{want}, *calls)
			testkit.Idle(t, c.OnSend(0))
			testkit.Idle(t, sevent.Send(ch, 0))
		})
	}
}

func TestTheOnlyWorkerCanPollACallbackThatSelects(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		e := start(t, options{Workers: 1})
		var c schan.Chan[int]
		ch := make(chan int)
		choice := sevent.Choose(sevent.Recv(ch), c.OnRecv())
		first, second := when(t.Context(), t, e, choice), when(t.Context(), t, e, choice)
		submit(t, e, 1, func() {
			ch <- 1 // the first callback cannot withdraw its offer, for want of a worker
			_, err := c.OnSend(2).Poll()
			assert.NoError(t, err)
		})
		synctest.Wait()
		assert.Equal(t, []result{{1, nil}, {2, nil}}, append(*first, *second...))
	})
}

func TestFibersPassValuesByEitherKindOfChannel(t *testing.T) {
	const n = 2000
	e := start(t, options{Workers: 2})
	var c schan.Chan[int]
	ch, done := make(chan int), make(chan struct{})
	require.NoError(t, e.Go(0, 0, func(f *sched.Fiber) {
		for i := range n {
			_, err := sched.Await(t.Context(), f, []sevent.Event[struct{}]{
				c.OnSend(i), sevent.Send(ch, i), sevent.Choose(c.OnSend(i), sevent.Send(ch, i)),
			}[i%3])
			assert.NoError(t, err)
		}
	}))
	require.NoError(t, e.Go(1, 0, func(f *sched.Fiber) {
		defer close(done)
		for i := range n {
			v, err := sched.Await(t.Context(), f, sevent.Choose(c.OnRecv(), sevent.Recv(ch)))
			assert.Equal(t, result{i, nil}, result{v, err})
		}
	}))
	<-done
}

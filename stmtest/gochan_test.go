package stmtest_test

import (
	"context"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/tandem/tandem/retry"
	"github.com/tandem/tandem/schan"
	"github.com/tandem/tandem/sevent"
	"github.com/tandem/tandem/stm"
	"github.com/tandem/tandem/tdata"
	"github.com/tandem/tandem/tvar"
)

func TestAChoiceOfGoChannelsLosesNoValue(t *testing.T) {
	for _, room := range []int{0, 1} {
		passes(t, func(t testing.TB) {
			var c schan.Chan[int]
			var q tdata.Queue[int]
			ch, sum := make(chan int, room), tvar.New(0)
			send := func() { _, _ = sevent.Choose(sevent.Send(ch, 1), c.OnSend(1)).Sync(bg) }
			receive := func() {
				n, _ := sevent.Choose(sevent.Recv(ch), c.OnRecv(), sevent.Atomic(q.Take)).Sync(bg)
				sum.Update(func(old int) int { return old + n })
			}
			together(send, send, func() { _ = q.PutContext(bg, 10) }, receive, receive, receive)
			assert.Equal(t, 12, sum.Load())
		})
	}
}

func TestACancelledChoiceOfGoChannelsTakesNothing(t *testing.T) {
	passes(t, func(t testing.TB) {
		var c schan.Chan[int]
		ch, got := make(chan int, 1), 0
		ctx, cancel := context.WithCancel(bg)
		together(func() { got, _ = sevent.Choose(sevent.Recv(ch), c.OnRecv()).Sync(ctx) },
			func() { tvar.New(0).Load(); ch <- 1 },
			func() { tvar.New(0).Load(); cancel() })
		assert.Equal(t, 1, got+len(ch))
	})
}

func TestReadyIsClosedUnderEverySchedule(t *testing.T) {
	passes(t, func(t testing.TB) {
		var n tvar.Var[int]
		go func() { n.Store(1); n.Store(2) }()
		ready, stop := retry.Ready(func(tx *stm.Tx) { retry.Unless(tx, n.Get(tx) == 2) })
		defer stop()
		<-ready
		assert.Equal(t, 2, n.Load())
	})
}

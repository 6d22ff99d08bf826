package sched_test

import (
	"context"
	"sync"
	"testing"
	"testing/synctest"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tandem/tandem/internal/check/testkit"
	"github.com/tandem/tandem/schan"
	"github.com/tandem/tandem/sched"
	"github.com/tandem/tandem/sevent"
	"github.com/tandem/tandem/stm"
	"github.com/tandem/tandem/tvar"
)

// meetings are the ways in which a goroutine and a wait can complete each other.
var meetings = map[string]func() (partner, wait sevent.Event[int]){
	"a send": func() (_, _ sevent.Event[int]) {
		c := schan.New[int]()
		return testkit.As(c.OnSend(0), 0), c.OnRecv()
	},
	"a receive with an action": func() (_, _ sevent.Event[int]) {
		c := schan.New[int]()
		return sevent.During(c.OnRecv(), func(*stm.Tx) {}), testkit.As(c.OnSend(0), 0)
	},
	"a conjunction": func() (_, _ sevent.Event[int]) {
		c := schan.New[int]()
		return testkit.As(c.OnSend(0), 0), testkit.As(sevent.All(c.OnRecv(), sevent.Always(0)), 0)
	},
	"a barrier": func() (_, _ sevent.Event[int]) {
		b := new(schan.Barrier)
		return b.Enroll().OnAwait(), b.Enroll().OnAwait()
	},
	"a clock": func() (_, _ sevent.Event[int]) {
		c := new(schan.Clock)
		return testkit.As(c.Enroll().OnAwait(1), 0), testkit.As(c.Enroll().OnAwait(1), 0)
	},
}

func TestAWaitsWorkPrecedesTheJobOfAPartnerThatCameFirst(t *testing.T) {
	for name, meeting := range meetings {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				e := start(t, options{})
				for range 1000 / testkit.Slowdown {
					j := &journal{t: t}
					partner, wait := meeting()
					go func() {
						_, err := partner.Sync(t.Context())
						assert.NoError(t, err)
						assert.NoError(t, e.Submit(j.job(1)))
					}()
					synctest.Wait()
					require.NoError(t, sched.When(t.Context(), e, 0, 0, wait, j.note))
					synctest.Wait()
					require.Equal(t, []int{0, 1}, j.ran)
				}
			})
		})
	}
}

// A pausingContext holds up whoever undoes a registration with it. The executor does so between
// the commit that ends a wait and the queueing of its work.
type pausingContext struct {
	context.Context
	done   chan struct{}
	resume chan struct{}
}

func (c pausingContext) Done() <-chan struct{} { return c.done }

func (c pausingContext) AfterFunc(func()) (stop func() bool) {
	return func() bool { <-c.resume; return true }
}

func TestAWaitsWorkPrecedesThePartnersJobThoughItsWorkerIsHeldUp(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		e, j := start(t, options{Workers: 2}), &journal{t: t}
		ctx := pausingContext{context.Background(), make(chan struct{}), make(chan struct{})}
		var c schan.Chan[int]
		var open tvar.Var[bool]
		require.NoError(t, sched.When(ctx, e, 0, 0, testkit.As(sevent.All(once(open.Get, 0), c.OnRecv()), 0), j.note))
		go func() {
			assert.NoError(t, c.Send(t.Context(), 0))
			assert.NoError(t, e.Submit(j.job(1)))
		}()
		synctest.Wait()
		open.Store(true)
		j.is()
		close(ctx.resume)
		j.is(0, 1)
	})
}

func TestRivalPartnersWhoseCommitsFailLeaveNoColourStalled(t *testing.T) {
	const senders, each = 8, 2000 / testkit.Slowdown
	e, received := sched.New(options{}), 0
	var c schan.Chan[int]
	var sent tvar.Var[int]
	send := sevent.During(c.OnSend(1), func(tx *stm.Tx) { sent.Set(tx, sent.Get(tx)+1) })
	var sending sync.WaitGroup
	for range senders {
		sending.Go(func() {
			for range each {
				_, err := send.Sync(t.Context())
				assert.NoError(t, err)
			}
		})
	}
	for range senders * each {
		require.NoError(t, sched.When(t.Context(), e, 0, 0, c.OnRecv(), func(v int, _ error) { received += v }))
	}
	sending.Wait()
	require.NoError(t, e.Shutdown(t.Context()))
	assert.Equal(t, senders*each, received)
}

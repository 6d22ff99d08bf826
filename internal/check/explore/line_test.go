//go:build stmexplore

package explore_test

import (
	"errors"

	"github.com/tandem/tandem/internal/check/explore"
	"github.com/tandem/tandem/internal/engine"
	"github.com/tandem/tandem/schan"
	"github.com/tandem/tandem/sevent"
	"github.com/tandem/tandem/stm"
	"github.com/tandem/tandem/tvar"
)

// These scenarios set plain calls, which mostly use no transaction, against all that does.

// sent returns v if the send succeeded, to compare with what was received.
func sent(v int, err error) int {
	if err != nil {
		return 0
	}
	return v
}

// inTx and asItIs make a choice that needs a transaction, and one that need not.
func inTx(e sevent.Event[int]) sevent.Event[int]   { return sevent.During(e, func(*stm.Tx) {}) }
func asItIs(e sevent.Event[int]) sevent.Event[int] { return e }

// A kind is one of those two.
type kind = func(sevent.Event[int]) sevent.Event[int]

func with(k kind, scenario func(kind) ([]func(), func() error)) explore.Scenario {
	return func() ([]func(), func() error) { return scenario(k) }
}

func send(c *schan.Chan[int], v int) sevent.Event[int] {
	return sevent.Wrap(c.OnSend(v), func(struct{}) int { return v })
}

// Each posts where the other looks last, so they can meet halfway.
func twoChoices(k kind) ([]func(), func() error) {
	var x, y schan.Chan[int]
	got := []int{0, 0}
	return []func(){
		func() { got[0], _ = sevent.Prefer(send(&x, 1), send(&y, 2)).Sync(forever) },
		func() { got[1], _ = k(sevent.Prefer(y.OnRecv(), x.OnRecv())).Sync(forever) },
	}, expect(&got, []int{1, 1}, []int{2, 2})
}

// A plain sender and one of either kind go for the same choice, and one is left over.
func twoPartnersForOneChoice(k kind) ([]func(), func() error) {
	var x, y schan.Chan[int]
	got := []int{0, 0, 0}
	return []func(){
		func() { got[0], _ = sevent.Prefer(x.OnRecv(), y.OnRecv()).Sync(forever); x.Close(); y.Close() },
		func() { got[1] = sent(1, x.Send(forever, 1)) },
		func() { got[2], _ = k(send(&y, 2)).Poll() },
	}, expect(&got, []int{1, 1, 0}, []int{2, 0, 2})
}

// An alarm and a partner end the first wait at once, and neither may reach the second.
func aSignalAgainstAPartner(k kind) ([]func(), func() error) {
	var x, y schan.Chan[int]
	got := []int{0, 0, 0}
	ctx, cancel := cancellable()
	done := sevent.Wrap(sevent.Done(ctx), func(struct{}) int { return 0 })
	return []func(){
		func() {
			got[0], _ = sevent.Prefer(x.OnRecv(), done).Sync(forever)
			got[2], _ = y.OnRecv().Sync(forever)
		},
		func() { got[1], _ = k(send(&x, 1)).Poll(); _ = y.Send(forever, 2) },
		cancel,
	}, expect(&got, []int{0, 0, 2}, []int{1, 1, 2})
}

// The left branch becomes ready before the right one, and so must win.
func aPreferenceAgainstLateArrivals() ([]func(), func() error) {
	var x, idle schan.Chan[int]
	got := []int{0}
	ctx, cancel := cancellable()
	done := sevent.Wrap(sevent.Done(ctx), func(struct{}) int { return 2 })
	return []func(){
		func() { got[0], _ = sevent.Prefer(x.OnRecv(), idle.OnRecv(), done).Poll() },
		func() { x.Close(); cancel() },
		func() { _, _ = x.OnRecv().Poll() },
	}, expect(&got, []int{0})
}

func plainRoundTrips() ([]func(), func() error) {
	var x schan.Chan[int]
	got := []int{0, 0, 0}
	return []func(){
		func() { _ = x.Send(forever, 1); _ = x.Send(forever, 2); got[2], _ = x.Recv(forever) },
		func() { got[0], _ = x.Recv(forever); got[1], _ = x.Recv(forever); _ = x.Send(forever, 3) },
	}, expect(&got, []int{1, 2, 3})
}

// The one message goes to the choice or to the plain receiver, and the other sees the close.
func plainAgainstAChoice(k kind) ([]func(), func() error) {
	var x, y schan.Chan[int]
	got := []int{0, 0}
	return []func(){
		func() { got[0], _ = k(sevent.Prefer(y.OnRecv(), x.OnRecv())).Sync(forever) },
		func() { got[1], _ = x.Recv(forever) },
		func() { _ = x.Send(forever, 1); x.Close() },
	}, expect(&got, []int{1, 0}, []int{0, 1})
}

// Nothing else ends these waits, so the two must find each other.
func plainMeetsAChoice(k kind) ([]func(), func() error) {
	var x, y schan.Chan[int]
	got := []int{0}
	return []func(){
		func() { got[0], _ = k(sevent.Prefer(x.OnRecv(), y.OnRecv())).Sync(forever) },
		func() { _ = x.Send(forever, 1) },
	}, expect(&got, []int{1})
}

func plainAgainstCancellation(receive func(*schan.Chan[int]) int) explore.Scenario {
	return func() ([]func(), func() error) {
		var x schan.Chan[int]
		got := []int{0, 0}
		ctx, cancel := cancellable()
		return []func(){
			func() { got[0] = sent(1, x.Send(ctx, 1)); x.Close() },
			func() { got[1] = receive(&x) },
			cancel,
		}, expect(&got, []int{0, 0}, []int{1, 1})
	}
}

func byRecv(c *schan.Chan[int]) int { v, _ := c.Recv(forever); return v }
func bySync(c *schan.Chan[int]) int { v, _ := inTx(c.OnRecv()).Sync(forever); return v }

func plainAgainstPoison() ([]func(), func() error) {
	var x schan.Chan[int]
	got := []int{0, 0}
	return []func(){
		func() { got[0] = sent(1, x.Send(forever, 1)) },
		func() { got[1] = byRecv(&x) },
		func() { x.Poison(errors.ErrUnsupported) },
	}, expect(&got, []int{0, 0}, []int{1, 1})
}

// A protected Sync has reserved the line when the call comes, and must not miss it.
func plainAgainstAReservation() ([]func(), func() error) {
	var x schan.Chan[int]
	got := []int{0}
	loser := sevent.Atomic(func(tx *stm.Tx) (int, error) {
		if t := (*engine.Tx)(tx); !t.Protected() && got[0] == 0 {
			t.Lose()
		}
		got[0] = -1 // later runs are the wait's, and need not lose
		return 0, (*engine.Tx)(tx).Later()
	})
	return []func(){
		func() { got[0], _ = sevent.Prefer(x.OnRecv(), loser).Sync(forever) },
		func() { _ = x.Send(forever, 1) },
	}, expect(&got, []int{1})
}

// A poll may still hold the first call when that ends, and its goroutine makes another.
func aRecycledOffer() ([]func(), func() error) {
	var x, y schan.Chan[int]
	got := []int{0, 0, 0}
	return []func(){
		func() { _ = x.Send(forever, 1); x.Close(); _ = y.Send(forever, 2) },
		func() { got[0], _ = inTx(x.OnRecv()).Poll() },
		func() { got[1] = byRecv(&x); got[2] = byRecv(&y) },
	}, expect(&got, []int{1, 0, 2}, []int{0, 1, 2})
}

// The sender writes before it sends, so no run may see its message and the old value.
func aMessageFromAfterTheRun() ([]func(), func() error) {
	var x schan.Chan[int]
	var written tvar.Var[int]
	seen, torn := 0, []bool{false}
	look := sevent.Atomic(func(tx *stm.Tx) (int, error) { seen = written.Get(tx); return 0, (*engine.Tx)(tx).Later() })
	receive := x.OnRecvIf(func(v int) bool { torn[0] = torn[0] || seen != v; return true })
	var padding [4]tvar.Var[int]
	pad := sevent.Atomic(func(tx *stm.Tx) (int, error) { // so that later reads do not check the earlier ones
		for i := range padding {
			padding[i].Get(tx)
		}
		return 0, (*engine.Tx)(tx).Later()
	})
	return []func(){
		func() { _, _ = sevent.Prefer(look, pad, receive).Poll(); x.Close() },
		func() { written.Store(1); _ = x.Send(forever, 1) },
	}, expect(&torn, []bool{false})
}

// A plain sender and a plain receiver each complete half of a conjunction.
func plainAgainstAConjunction() ([]func(), func() error) {
	var x, y schan.Chan[int]
	got := []int{0, 0}
	both := sevent.All(x.OnRecv(), sevent.Wrap(y.OnSend(2), func(struct{}) int { return 0 }))
	return []func(){
		func() { values, _ := both.Sync(forever); got[0] = values[0] },
		func() { _ = x.Send(forever, 1) },
		func() { got[1] = byRecv(&y) },
	}, expect(&got, []int{1, 2})
}

// A member that is cancelled either counts in the round, or lets the other see the poison.
func aBarrierAgainstCancellation() ([]func(), func() error) {
	var barrier schan.Barrier
	first, second, got := barrier.Enroll(), barrier.Enroll(), []int{0, 0}
	ctx, cancel := cancellable()
	return []func(){
		func() { _, err := first.Await(ctx); got[0] = sent(1, err); barrier.Poison(errors.ErrUnsupported) },
		func() { _, err := second.Await(forever); got[1] = sent(1, err) },
		cancel,
	}, expect(&got, []int{0, 0}, []int{1, 1})
}

func aClockAgainstAResignation() ([]func(), func() error) {
	var clock schan.Clock
	early, late, got := clock.Enroll(), clock.Enroll(), []int64{0, 0}
	return []func(){
		func() { got[0], _ = early.Await(forever, 1); early.Resign() },
		func() { got[1], _ = late.Await(forever, 2) },
		clock.Enroll().Resign,
	}, expect(&got, []int64{1, 2})
}

// The body reads the funds only once it has a message, so the sender must tell its owner to look.
func aConjunctionThatLearnsWhatToWatch() ([]func(), func() error) {
	var x schan.Chan[int]
	var price, funds tvar.Var[int]
	got := []int{0}
	afford := sevent.Atomic(func(tx *stm.Tx) (int, error) {
		if funds.Get(tx) < price.Get(tx) {
			return 0, (*engine.Tx)(tx).Later()
		}
		return 0, nil
	})
	return []func(){
		func() { values, _ := sevent.All(x.OnRecvWith(price.Set), afford).Sync(forever); got[0] = values[0] },
		func() { _ = x.Send(forever, 1) },
		func() { funds.Store(1) },
	}, expect(&got, []int{1})
}

// The sender leaves only once ctx is done, so one branch is ready at every instant.
func aPollAgainstADeparture() ([]func(), func() error) {
	var x schan.Chan[int]
	ctx, cancel := cancellable()
	got := []bool{true}
	return []func(){
		func() { _ = x.Send(ctx, 1) },
		func() {
			waits := false
			_, _ = x.OnRecvIf(func(int) bool { waits = true; return false }).Poll()
			_, err := sevent.Prefer(sevent.Wrap(sevent.Done(ctx), func(struct{}) int { return 0 }), x.OnRecv()).Poll()
			got[0] = !waits || err == nil
		},
		cancel,
	}, expect(&got, []bool{true})
}

//go:build stmexplore

package explore_test

import (
	"errors"

	"github.com/tandem/tandem/internal/check/explore"
	"github.com/tandem/tandem/retry"
	"github.com/tandem/tandem/schan"
	"github.com/tandem/tandem/sevent"
	"github.com/tandem/tandem/stm"
	"github.com/tandem/tandem/tvar"
)

// These scenarios set parties that select on Go channels against all that can decide them.
// Each channel has a buffer, whose length at the end shows whether its value was taken.

func fire(ch chan int, v int) func() {
	return func() {
		explore.Write()
		ch <- v
	}
}

// The message goes by the Chan, unless a Go channel has decided one end first.
func bothEndsSelecting() ([]func(), func() error) {
	var x schan.Chan[int]
	ch, got := make(chan int, 1), []int{0, 0, 0}
	return []func(){
		func() {
			got[0], _ = sevent.Prefer(x.OnRecv(), sevent.Recv(ch)).Sync(forever)
			x.Close()
		},
		func() { got[1], _ = sevent.Prefer(send(&x, 1), sevent.Recv(make(chan int))).Sync(forever) },
		fire(ch, 2),
	}, leftIn(ch, &got[2], expect(&got, []int{1, 1, 1}, []int{2, 0, 0}))
}

// leftIn notes how many values ch holds, before the check.
func leftIn(ch chan int, n *int, check func() error) func() error {
	return func() error {
		*n = len(ch)
		return check()
	}
}

// against has a selecting receiver meet a rival and its Go channel at once.
func against(rival func(*schan.Chan[int]) int, outcomes ...[]int) explore.Scenario {
	return func() ([]func(), func() error) {
		var x schan.Chan[int]
		ch, got := make(chan int, 1), []int{0, 0, 0}
		return []func(){
			func() { got[0], _ = sevent.Prefer(x.OnRecv(), sevent.Recv(ch)).Sync(forever) },
			func() { got[1] = rival(&x) },
			fire(ch, 2),
		}, leftIn(ch, &got[2], expect(&got, outcomes...))
	}
}

func byPoll(c *schan.Chan[int]) int   { v, _ := send(c, 1).Poll(); return v }
func byPoison(c *schan.Chan[int]) int { c.Poison(errors.ErrUnsupported); return 0 }

func aSelectAgainstCancellation() ([]func(), func() error) {
	var x schan.Chan[int]
	ch, got := make(chan int, 1), []int{0, 0}
	ctx, cancel := cancellable()
	return []func(){
		func() { got[0], _ = sevent.Prefer(x.OnRecv(), sevent.Recv(ch)).Sync(ctx) },
		fire(ch, 2),
		cancel,
	}, leftIn(ch, &got[1], expect(&got, []int{2, 0}, []int{0, 1}))
}

func aSelectAgainstATransaction() ([]func(), func() error) {
	var stock tvar.Var[int]
	ch, got := make(chan int, 1), []int{0, 0, 0}
	take := sevent.Atomic(func(tx *stm.Tx) (int, error) {
		retry.Unless(tx, stock.Get(tx) > 0)
		stock.Set(tx, 0)
		return 1, nil
	})
	choice := sevent.Prefer(take, sevent.Recv(ch))
	return []func(){
		func() { got[0], _ = choice.Sync(forever); got[1], _ = choice.Sync(forever) },
		func() { stock.Store(1) },
		fire(ch, 2),
	}, leftIn(ch, &got[2], expect(&got, []int{1, 2, 0}, []int{2, 1, 0}))
}

// Either both count in the round, or the first leaves by its Go channel and poisons the barrier.
func aBarrierOfSelectingMembers() ([]func(), func() error) {
	var barrier schan.Barrier
	ch, got := make(chan int, 1), []int{0, 0, 0}
	await := func(ch chan int) sevent.Event[int] {
		return sevent.Prefer(sevent.Wrap(barrier.Enroll().OnAwait(), func(int) int { return 1 }), sevent.Recv(ch))
	}
	first, second := await(ch), await(make(chan int))
	return []func(){
		func() { got[0], _ = first.Sync(forever); barrier.Poison(errors.ErrUnsupported) },
		func() { got[1], _ = second.Sync(forever) },
		fire(ch, 2),
	}, leftIn(ch, &got[2], expect(&got, []int{1, 1, 1}, []int{2, 0, 0}))
}

// A tick pauses the sleeper without deciding it, and it must then hear its Go channel again. Once
// that has taken the value, the sleeper no longer waits, and so the next tick must fail.
func aClockWithASelectingMember() ([]func(), func() error) {
	var clock schan.Clock
	sleeper, ticker := clock.Enroll(), clock.Enroll()
	ch, moved := make(chan int64, 1), []bool{false}
	return []func(){
		func() { _, _ = sevent.Prefer(sleeper.OnAwait(9), sevent.Recv(ch)).Sync(forever) },
		func() {
			_, _ = ticker.Await(forever, 1)
			explore.Write()
			ch <- 1
			explore.Await(func() bool { return len(ch) == 0 })
			_, err := ticker.OnAwait(2).Poll()
			moved[0] = err == nil
		},
	}, expect(&moved, []bool{false})
}

// The first receiver's commit fails after it has linked its offer, and it posts again behind the second.
func aPostThatFails() ([]func(), func() error) {
	var x schan.Chan[int]
	var noise tvar.Var[int]
	got := []int{0, 0}
	idle := sevent.Atomic(func(tx *stm.Tx) (int, error) { noise.Get(tx); return 0, retry.Later(tx) })
	return []func(){
		func() { got[0], _ = sevent.Prefer(x.OnRecv(), idle).Sync(forever) },
		func() { noise.Store(1); got[1] = byRecv(&x) },
		func() { _ = x.Send(forever, 1); _ = x.Send(forever, 2) },
	}, expect(&got, []int{1, 2}, []int{2, 1})
}

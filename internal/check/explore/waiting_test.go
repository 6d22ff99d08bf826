//go:build stmexplore

package explore_test

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/tandem/tandem/internal/check/explore"
	"github.com/tandem/tandem/internal/engine"
	"github.com/tandem/tandem/internal/prim"
	"github.com/tandem/tandem/retry"
	"github.com/tandem/tandem/schan"
	"github.com/tandem/tandem/sevent"
	"github.com/tandem/tandem/stm"
	"github.com/tandem/tandem/tmvar"
	"github.com/tandem/tandem/tvar"
)

// In these scenarios every thread can finish, so one that sleeps for ever has
// lost a wake-up.

var forever = context.Background()

// cancellable returns a context, and the thread that cancels it.
func cancellable() (context.Context, func()) {
	ctx, cancel := context.WithCancel(forever)
	return ctx, func() { explore.Write(); cancel() }
}

func expect[T comparable](got *[]T, allowed ...[]T) func() error {
	return func() error {
		if slices.ContainsFunc(allowed, func(want []T) bool { return slices.Equal(*got, want) }) {
			return nil
		}
		return fmt.Errorf("got %v, want one of %v", *got, allowed)
	}
}

func nothing() error { return nil }

func awaitAll(flags ...*tvar.Var[bool]) func() {
	return func() {
		stm.Atomically(func(tx *stm.Tx) {
			ready := true
			for _, flag := range flags {
				ready = flag.Get(tx) && ready
			}
			retry.Unless(tx, ready)
		})
	}
}

func waitersOnTwoVariables() ([]func(), func() error) {
	var x, y tvar.Var[bool]
	both := func() { stm.Atomically(func(tx *stm.Tx) { x.Set(tx, true); y.Set(tx, true) }) }
	return []func(){awaitAll(&x, &y), awaitAll(&y), both}, nothing
}

func aValueThatComesBack() ([]func(), func() error) {
	var x tvar.Var[bool]
	return []func(){awaitAll(&x), func() { x.Store(true); x.Store(false); x.Store(true) }}, nothing
}

// Whoever is served first wakes more than one, and takes them out of their group to do so.
func aLastingChange() ([]func(), func() error) {
	var x tvar.Var[bool]
	return []func(){awaitAll(&x), awaitAll(&x), awaitAll(&x), awaitAll(&x), func() { x.Store(true) }}, nothing
}

// The waiter may be signalled in vain, and out of its queues, just as its alarm rings.
func anAlarmAgainstAValueThatComesBack() ([]func(), func() error) {
	var x tvar.Var[bool]
	ctx, cancel := cancellable()
	wait := func() { stm.Atomically(func(tx *stm.Tx) { x.Get(tx); retry.UntilDone(tx, ctx) }) }
	return []func(){wait, func() { x.Store(true); x.Store(false); cancel() }}, nothing
}

// The value that the run saw is gone from its log, and may change before the wait has taken it anew.
func aWaiterThatHasOverwrittenWhatItRead() ([]func(), func() error) {
	var x tvar.Var[int]
	wait := func(tx *stm.Tx) { seen := x.Get(tx); x.Set(tx, -1); retry.Unless(tx, seen > 0) }
	return []func(){func() { stm.Atomically(wait) }, func() { x.Store(1) }, func() { x.Load(); x.Load() }}, nothing
}

// Both are woken in vain, and so become watchers, whose groups take turns.
func watchersOfACounter() ([]func(), func() error) {
	var x tvar.Var[int]
	watch := func() { stm.Atomically(func(tx *stm.Tx) { retry.Unless(tx, x.Get(tx) == 4) }) }
	return []func(){watch, watch, func() {
		for i := range 4 {
			x.Store(i + 1)
			explore.Yield()
		}
	}}, unclaimed((*engine.Var[int])(&x).Cell())
}

// The last store may leave the first group as it was, and must still signal the second.
func waitersWhoSawDifferentValues() ([]func(), func() error) {
	var x, done tvar.Var[bool]
	first := func() { stm.Atomically(func(tx *stm.Tx) { x.Get(tx); retry.Unless(tx, done.Get(tx)) }) }
	second := func() { stm.Atomically(func(tx *stm.Tx) { retry.Unless(tx, !x.Get(tx)); done.Set(tx, true) }) }
	return []func(){first, second, func() { x.Store(true); x.Store(false) }}, nothing
}

// The first waiter may be signalled and cancelled at once, and must pass it on.
func wakeUpAgainstCancellation() ([]func(), func() error) {
	var x tvar.Var[bool]
	ctx, cancel := cancellable()
	impatient := func() {
		_ = stm.AtomicallyContext(ctx, func(tx *stm.Tx) error { retry.Unless(tx, x.Get(tx)); return nil })
	}
	return []func(){impatient, awaitAll(&x), func() { cancel(); x.Store(true) }}, nothing
}

// A waker lets a goroutine stand for an executor's worker.
type waker struct {
	executor *engine.Executor
	woken    prim.Bell
	rung     bool // a stopped callback's Wake may come late, and a bell takes one ring at a time
}

func (w *waker) Executor() *engine.Executor { return w.executor }

func (w *waker) Wake() {
	if !w.rung {
		w.rung = true
		w.woken.Ring()
	}
}

// awaitByCallback returns once x is true or, if it is impatient, after its first look.
func awaitByCallback(x *tvar.Var[bool], executor *engine.Executor, impatient bool) func() {
	return func() {
		w := &waker{executor: executor, woken: prim.NewBell()}
		body := func(tx *engine.Tx) { tx.BlockUnless(x.Get((*stm.Tx)(tx))) }
		for cb := engine.RunOrCallBack(body, w, nil); cb != nil; cb = engine.RunOrCallBack(body, w, cb) {
			if impatient {
				cb.Stop()
				return
			}
			for due := false; !due; due = cb.TakeUp() {
				w.woken.Wait(nil)
				w.rung = false
			}
		}
	}
}

// Whichever callback fires keeps its place, and must pass the wake-up on when it leaves.
func twoCallbacksOfOneExecutor() ([]func(), func() error) {
	var x tvar.Var[bool]
	executor := new(engine.Executor)
	return []func(){awaitByCallback(&x, executor, true), awaitByCallback(&x, executor, false), func() { x.Store(true) }}, nothing
}

func aCallbackAndAValueThatComesBack() ([]func(), func() error) {
	var x tvar.Var[bool]
	return []func(){awaitByCallback(&x, new(engine.Executor), false), func() { x.Store(true); x.Store(false); x.Store(true) }}, nothing
}

// While the first has fired, commits skip the queue. It may then leave the second asleep, as the
// value has come back, just when one of them is under way.
func aCallbackThatLeavesAnotherAsleep() ([]func(), func() error) {
	var x tvar.Var[bool]
	executor := new(engine.Executor)
	body := func(tx *engine.Tx) { tx.BlockUnless(x.Get((*stm.Tx)(tx))) }
	first := engine.RunOrCallBack(body, &waker{executor: executor, woken: prim.NewBell()}, nil)
	return []func(){awaitByCallback(&x, executor, false), func() { x.Store(true); x.Store(false); x.Store(true) }, first.Stop}, nothing
}

// A callback that has fired leads one that has not. A third forms a group of its own, with which
// the second's may be merged when the first leaves.
func groupsThatMerge() ([]func(), func() error) {
	var x tvar.Var[bool]
	executor := new(engine.Executor)
	body := func(tx *engine.Tx) { tx.BlockUnless(x.Get((*stm.Tx)(tx))) }
	first := engine.RunOrCallBack(body, &waker{executor: executor, woken: prim.NewBell()}, nil)
	w := &waker{executor: executor, woken: prim.NewBell()}
	second := engine.RunOrCallBack(body, w, nil)
	x.Store(true)
	x.Store(false)
	return []func(){
		func() { w.woken.Wait(nil); second.Stop() },
		awaitByCallback(&x, executor, false),
		func() { first.Stop(); x.Store(true) },
	}, nothing
}

// Nobody takes the callback up, as if its executor were busy for good.
func aCallbackAheadOfASleeper() ([]func(), func() error) {
	var x tvar.Var[bool]
	w := &waker{executor: new(engine.Executor), woken: prim.NewBell()}
	watch := func() { engine.RunOrCallBack(func(tx *engine.Tx) { tx.BlockUnless(x.Get((*stm.Tx)(tx))) }, w, nil) }
	return []func(){watch, awaitAll(&x), func() { x.Store(true) }}, nothing
}

// A place notes its value in a list, and takes it out again if it is void.
type place struct {
	list  *[]*place
	value int
}

func (p *place) Take() { explore.Step(); *p.list = append(*p.list, p) }
func (p *place) Void() {
	*p.list = slices.DeleteFunc(*p.list, func(other *place) bool { return other == p })
}

// If the reader has seen the old value, its place must come before the writer's.
func placesInSerialOrder() ([]func(), func() error) {
	var x tvar.Var[int]
	var list []*place
	return []func(){
			func() { stm.Atomically(func(tx *stm.Tx) { (*engine.Tx)(tx).TakePlace(&place{&list, x.Get(tx)}) }) },
			func() {
				stm.Atomically(func(tx *stm.Tx) { x.Set(tx, 2); (*engine.Tx)(tx).TakePlace(&place{&list, 1}) })
			},
		}, func() error {
			var got []int
			for _, p := range list {
				got = append(got, p.value)
			}
			return expect(&got, []int{0, 1}, []int{1, 2})()
		}
}

func mvarHandOff() ([]func(), func() error) {
	var m tmvar.MVar[int]
	got := []int{0, 0}
	ctx, cancel := cancellable()
	impatient := func() {
		if v, err := m.Take(ctx); err == nil {
			got[0] = v
			_ = m.Put(forever, v+1)
		}
	}
	patient := func() { got[1], _ = m.Take(forever) }
	return []func(){impatient, patient, func() { cancel(); m.TryPut(1) }}, expect(&got, []int{0, 1}, []int{1, 2})
}

func mvarModify() ([]func(), func() error) {
	m, got := tmvar.NewMVar(1), []int{0, 0}
	modify := func() { _ = m.Modify(forever, func(v int) (int, error) { explore.Step(); return 10 * v, nil }) }
	take := func() { got[0], _ = m.Take(forever) }
	put := func() { _ = m.Put(forever, 2) }
	return []func(){modify, take, put}, func() error {
		got[1], _ = m.TryTake()
		return expect(&got, []int{10, 2}, []int{1, 20})()
	}
}

// sends returns 1 for a send that succeeded, to compare with what was received.
func sends(ctx context.Context, e sevent.Event[struct{}]) int {
	if _, err := e.Sync(ctx); err != nil {
		return 0
	}
	return 1
}

func choiceAgainstCancellation(k kind) ([]func(), func() error) {
	var x, y schan.Chan[int]
	got := []int{0, 0}
	ctx, cancel := cancellable()
	return []func(){
		func() { got[0], _ = k(sevent.Choose(x.OnRecv(), y.OnRecv())).Sync(ctx); y.Close() },
		func() { got[1] = sends(forever, y.OnSend(1)) },
		cancel,
	}, expect(&got, []int{0, 0}, []int{1, 1})
}

func choiceAgainstPoison(k kind) ([]func(), func() error) {
	var x, y schan.Chan[int]
	got := []int{0, 0}
	return []func(){
		func() { got[0], _ = k(sevent.Prefer(x.OnRecv(), y.OnRecv())).Sync(forever); y.Close() },
		func() { got[1] = sends(forever, y.OnSend(1)) },
		func() { x.Poison(errors.ErrUnsupported) },
	}, expect(&got, []int{0, 0}, []int{1, 1})
}

func aTransactionAgainstAPartner() ([]func(), func() error) {
	var x schan.Chan[int]
	var box tmvar.TMVar[int]
	got := []int{0, 0, 0}
	take := sevent.Atomic(func(tx *stm.Tx) (int, error) { return box.Take(tx), nil })
	return []func(){
			func() { got[0], _ = sevent.Prefer(x.OnRecv(), take).Sync(forever); x.Close() },
			func() { got[1] = sends(forever, x.OnSend(1)) },
			func() { stm.Atomically(func(tx *stm.Tx) { box.Put(tx, 2) }) },
		}, func() error {
			got[2], _ = take.Poll()
			return expect(&got, []int{1, 1, 2}, []int{2, 0, 0})()
		}
}

func aTriangleAndABarrier() (threads []func(), check func() error) {
	var ring [3]schan.Chan[int]
	var barrier schan.Barrier
	got := make([]int, 3)
	for i := range ring {
		m := barrier.Enroll()
		pass := sevent.All(ring[i].OnRecv(), sevent.Wrap(ring[(i+1)%3].OnSend(i+1), func(struct{}) int { return 0 }))
		threads = append(threads, func() {
			values, _ := pass.Sync(forever)
			phase, _ := m.Await(forever)
			got[i] = values[0] + phase
		})
	}
	return append(threads, barrier.Enroll().Resign), expect(&got, []int{3, 1, 2})
}

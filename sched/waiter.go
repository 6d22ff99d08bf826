package sched

import (
	"context"

	"github.com/tandem/tandem/internal/engine"
	"github.com/tandem/tandem/internal/offer"
)

// A waiter is a wait that the executor has accepted.
type waiter[K comparable] struct {
	executor *Executor[K]
	ctx      context.Context
	color    K
	priority int
	party    *offer.Party
	wait     wait

	// These belong to whoever is looking.
	callback *engine.Callback
	stopRing func() bool // undoes the registration with ctx

	// These are guarded by the executor's mu.
	state      waiterState
	round      uint64 // of its last look
	place      *item  // in its lane, once the party is known to be decided
	prev, next *waiter[K]
}

type waiterState uint8

const (
	looking   waiterState = iota // one goroutine is in look
	lookAgain                    // as looking, and something has changed meanwhile
	asleep                       // in e.sleepers
	awake                        // in e.woken
	over                         // its work is queued
)

// beginWait counts a wait. New work may be refused.
func (e *Executor[K]) beginWait(isNew bool) (err error) {
	e.mu.Lock()
	defer e.mu.Unlock()
	if isNew {
		err = e.admit()
	}
	if err == nil {
		e.stats.Waiting++
	}
	return err
}

// await follows beginWait, and takes the first look.
func (e *Executor[K]) await(ctx context.Context, color K, priority int, p *offer.Party, wait wait) {
	(&waiter[K]{executor: e, ctx: ctx, color: color, priority: priority, party: p, wait: wait}).look()
}

func (w *waiter[K]) Executor() *engine.Executor { return &w.executor.identity }

// Wake runs on the goroutine of a commit, and so leaves the look to a worker. But if that
// commit has decided the party, its work takes its place in the lane now.
func (w *waiter[K]) Wake() {
	e, decided := w.executor, w.party.HasFate()
	e.mu.Lock()
	defer e.mu.Unlock()
	if decided && w.place == nil && w.state != over {
		w.place = &item{priority: w.priority, state: expected}
		e.enqueue(w.color, w.place)
	}
	e.wake(w)
}

// wake needs e.mu.
func (e *Executor[K]) wake(w *waiter[K]) {
	switch w.state {
	case looking:
		w.state = lookAgain
	case asleep:
		e.sleepers.remove(w)
		e.woken.push(w)
		w.state = awake
		e.wakeWorker()
	case lookAgain, awake, over:
	}
}

// look ends the wait, or leaves w asleep.
func (w *waiter[K]) look() {
	cause, sleeps := errGoexit, false // unless the body of an Atomic returns
	defer func() {
		if !sleeps {
			w.finish(cause)
		}
	}()
	sleeps, cause = w.advance()
}

func (w *waiter[K]) advance() (sleeps bool, cause error) {
	for w.ctx.Err() == nil {
		if w.callback == nil || w.callback.TakeUp() {
			if w.callback = w.party.Advance(w, w.callback); w.callback == nil {
				return false, nil
			}
		}
		if w.stopRing == nil && w.ctx.Done() != nil {
			w.stopRing = context.AfterFunc(w.ctx, w.Wake)
		}
		if sleeps, cause = w.trySleep(); sleeps || cause != nil {
			return sleeps, cause
		}
	}
	return false, w.ctx.Err()
}

// trySleep hands w over to whoever wakes it, unless it has been woken already.
func (w *waiter[K]) trySleep() (sleeps bool, cause error) {
	e := w.executor
	e.mu.Lock()
	defer e.mu.Unlock()
	switch {
	case e.closed:
		return false, ErrShutdown
	case w.state == lookAgain:
		w.state = looking
		return false, nil
	}
	w.state, w.round = asleep, e.round
	e.sleepers.push(w)
	return true, nil
}

func (w *waiter[K]) finish(cause error) {
	if w.callback != nil {
		w.callback.Stop()
	}
	if w.stopRing != nil {
		w.stopRing()
	}
	if cause != nil && !w.party.Withdraw() {
		cause = nil
	}
	e, run := w.executor, func() { w.wait.end(cause) }
	e.mu.Lock()
	defer e.mu.Unlock()
	e.stats.Waiting--
	w.state = over
	if w.place == nil {
		e.enqueue(w.color, &item{priority: w.priority, run: run})
	} else {
		w.place.run = run
		e.settle(w.color, w.place, runnable)
	}
}

// A waiterList is linked through its waiters, which container/list would add an
// allocation to.
type waiterList[K comparable] struct{ first, last *waiter[K] }

func (l *waiterList[K]) push(w *waiter[K]) {
	if w.prev = l.last; w.prev == nil {
		l.first = w
	} else {
		w.prev.next = w
	}
	l.last = w
}

func (l *waiterList[K]) remove(w *waiter[K]) {
	if w.prev == nil {
		l.first = w.next
	} else {
		w.prev.next = w.next
	}
	if w.next == nil {
		l.last = w.prev
	} else {
		w.next.prev = w.prev
	}
	w.prev, w.next = nil, nil
}

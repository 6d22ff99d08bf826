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
	prev, next *waiter[K]
}

type waiterState uint8

const (
	looking   waiterState = iota // one goroutine is in look
	lookAgain                    // as looking, and something has changed meanwhile
	asleep                       // in e.sleepers
	awake                        // in e.woken or e.postponed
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

// Wake runs on the goroutine of a commit, and so leaves the look to a worker.
func (w *waiter[K]) Wake() {
	e := w.executor
	e.mu.Lock()
	defer e.mu.Unlock()
	e.wake(w)
}

// NewPlace returns a place in w's lane, which finish fills.
func (w *waiter[K]) NewPlace() engine.Place {
	return &reservation[K]{executor: w.executor, color: w.color, item: &item{priority: w.priority}, takenAs: expected}
}

// wake needs e.mu.
func (e *Executor[K]) wake(w *waiter[K]) {
	switch w.state {
	case looking:
		w.state = lookAgain
	case asleep:
		e.sleepers.remove(w)
		e.queueLook(w)
	case lookAgain, awake, over:
	}
}

// queueLook needs e.mu.
func (e *Executor[K]) queueLook(w *waiter[K]) {
	w.state = awake
	if w.round == e.round {
		e.postponed.push(w)
	} else {
		e.woken.push(w)
	}
	e.wakeWorker()
}

// look ends the wait, or hands w back to the executor. It looks only once: repeating while
// something has changed would never end beside a busy writer.
func (w *waiter[K]) look() {
	cause, goesOn := errGoexit, false // unless the body of an Atomic returns
	defer func() {
		if !goesOn {
			w.finish(cause)
		}
	}()
	goesOn, cause = w.advance()
}

func (w *waiter[K]) advance() (goesOn bool, cause error) {
	if err := w.ctx.Err(); err != nil {
		return false, err
	}
	if w.callback == nil || w.callback.TakeUp() {
		w.callback = w.party.Advance(w, w.callback)
		if w.callback == nil {
			return false, nil
		}
	}
	if w.stopRing == nil && w.ctx.Done() != nil {
		w.stopRing = context.AfterFunc(w.ctx, w.Wake)
	}
	cause = w.handBack()
	return cause == nil, cause
}

// handBack leaves w asleep, or due for another look if it was woken during this one.
func (w *waiter[K]) handBack() error {
	e := w.executor
	e.mu.Lock()
	defer e.mu.Unlock()
	if e.closed {
		return ErrShutdown
	}
	w.round = e.round
	if w.state == lookAgain {
		e.queueLook(w)
	} else {
		w.state = asleep
		e.sleepers.push(w)
	}
	return nil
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
	if r, ok := w.party.Outcome.Place().(*reservation[K]); ok {
		e.emptyInbox()
		r.item.run = run
		e.settle(w.color, r.item, runnable)
	} else {
		e.enqueue(w.color, &item{priority: w.priority, run: run})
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

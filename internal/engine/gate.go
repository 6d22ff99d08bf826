package engine

import (
	"context"

	"github.com/tandem/tandem/internal/prim"
)

// Gates.
//
// Under package stmtest, a scenario's goroutines stop at gates, and go on one at a time. A
// goroutine must hold nothing at a gate: no mutex, reservation or claim. Whoever waited for it
// would not count as blocked in the scenario's synctest bubble, and nobody would be let go.
//
// There is no gate between a run and its commit. A run that was overtaken there and still
// committed might as well have begun later. So it is enough to throw runs away, and to stop before
// the next. That also keeps schedules independent of which variables happen to conflict.

// Gate begins every whole operation that has no body, before it holds anything.
func Gate() {
	CheckNotNested()
	if prim.Gated() {
		stopAt(prim.BeforeOperation)
	}
}

// Checkpoint is a gate for code that is no transaction, but whose order shows.
func Checkpoint() {
	if prim.Gated() {
		stopAt(prim.BeforeOperation)
	}
}

// gateAfterWait keeps a goroutine that has been woken from running beside its waker.
func gateAfterWait() {
	if prim.Gated() {
		stopAt(prim.AfterWait)
	}
}

//go:noinline
func stopAt(point prim.Point) {
	if actor := prim.CurrentActor(); actor != nil {
		actor.Stop(point)
	}
}

// runGated is run while a test explores. An actor stops before each run of body.
func runGated(ctx context.Context, body func(*Tx), cb *callbackRequest) error {
	actor := prim.CurrentActor()
	if actor == nil {
		return runFromStart(ctx, body, cb)
	}
	call := gatedCall{actor: actor, next: prim.BeforeFirstRun}
	err := runFromStart(ctx, func(tx *Tx) { call.attempt(tx, body) }, cb)
	if err != nil && errOf(ctx) != nil {
		actor.Stop(prim.AfterWait)
	}
	return err
}

// runFromStart is run without its gate or its fast path.
func runFromStart(ctx context.Context, body func(*Tx), cb *callbackRequest) error {
	tx := newTx()
	tx.meter.begin()
	tx.attempt(body, optimistic)
	return tx.runSlow(ctx, body, cb)
}

// A gatedCall is what an actor's call keeps from run to run.
type gatedCall struct {
	actor prim.Actor
	next  prim.Point
}

func (c *gatedCall) attempt(tx *Tx, body func(*Tx)) {
	actor, verdict := c.actor, prim.Proceed
	if !tx.Protected() {
		verdict = actor.Stop(c.next)
	}
	c.next = prim.BeforeRerun
	if verdict == prim.Linger {
		tx.OnCommit(func() { linger(actor) })
	}
	defer func() {
		if tx.mode == blocked {
			actor.NoteRetry()
		}
	}()
	body(tx)
	if verdict == prim.Discard && !tx.Unwinding() {
		tx.Lose()
	}
}

// loadGated and swapGated let an actor linger, as it can after any other commit.

func (c *Cell) loadGated() Value {
	defer linger(stopBeforeAccess())
	return c.Load()
}

func (c *Cell) swapGated(v Value) Value {
	defer linger(stopBeforeAccess())
	return c.Swap(v)
}

// stopBeforeAccess returns the goroutine's actor if that is to linger, and otherwise nil.
func stopBeforeAccess() prim.Actor {
	actor := prim.CurrentActor()
	if actor == nil {
		return nil
	}
	verdict := actor.Stop(prim.BeforeAccess)
	if verdict != prim.Linger {
		return nil
	}
	return actor
}

func linger(actor prim.Actor) {
	if actor != nil {
		actor.Stop(prim.AfterCommit)
	}
}

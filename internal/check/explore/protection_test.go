//go:build stmexplore

package explore_test

import (
	"errors"

	"github.com/tandem/tandem/internal/check/explore"
	"github.com/tandem/tandem/internal/engine"
	"github.com/tandem/tandem/orelse"
	"github.com/tandem/tandem/retry"
	"github.com/tandem/tandem/stm"
	"github.com/tandem/tandem/tvar"
)

// A reservation that is left behind shows as a writer that sleeps for ever.

func cancellationWhileKeptOut() ([]func(), func() error) {
	ctx, cancel := cancellable()
	return serial(inTurn(loser(forever, 0, reads(a), a), swap(a), swap(b)), loser(ctx, 1, reads(b), a), func(*world) { cancel() })()
}

func holdersThatPanicOrExit() ([]func(), func() error) {
	holder := func(leave func(*stm.Tx)) step {
		return func(w *world) {
			defer func() {
				if p := recover(); p != nil && p != "the body's own" {
					panic(p)
				}
			}()
			stm.Atomically(func(tx *stm.Tx) { loseUntilProtected(tx); w.vars[a].Set(tx, -1); leave(tx) })
		}
	}
	return serial(
		holder(func(*stm.Tx) { panic("the body's own") }),
		holder(func(tx *stm.Tx) { defer retry.Now(tx); explore.Exit() }),
		swap(a),
	)()
}

// The context is cancelled before the job is put, so the job must never be taken.
func aContextReadLikeAVariable() ([]func(), func() error) {
	var job tvar.Var[bool]
	ctx, cancel := cancellable()
	got := []int{-1}
	return []func(){
		func() {
			got[0] = stm.Eval(func(tx *stm.Tx) int {
				return orelse.First(tx,
					func(tx *stm.Tx) { retry.UntilDone(tx, ctx) },
					func(tx *stm.Tx) { retry.Unless(tx, job.Get(tx)); job.Set(tx, false) })
			})
		},
		func() { cancel(); job.Store(true) },
	}, expect(&got, []int{0})
}

// A starving visitor makes a claim. If it is slow, its body waits until the holder is done.
func aStarvingWaiter(slow bool) explore.Scenario {
	return func() ([]func(), func() error) {
		var free tvar.Var[bool]
		holderDone := false
		take := func(tx *stm.Tx) { retry.Unless(tx, free.Get(tx)); free.Set(tx, false) }
		visitor := func() {
			stm.Atomically(func(tx *stm.Tx) {
				take(tx)
				explore.Await(func() bool { return !slow || holderDone || (*engine.Tx)(tx).Protected() })
			})
			free.Store(true)
		}
		holder := func() {
			for range 3 {
				free.Store(true)
				stm.Atomically(take)
			}
			free.Store(true)
			holderDone = true
		}
		return []func(){visitor, holder}, unclaimed((*engine.Var[bool])(&free).Cell())
	}
}

// A claim that outlasted its call would hold the next writer up for nothing.
func unclaimed(c *engine.Cell) func() error {
	return func() error {
		if c.IsClaimed() {
			return errors.New("a claim is left")
		}
		return nil
	}
}

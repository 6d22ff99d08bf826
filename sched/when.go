package sched

import (
	"context"

	"github.com/tandem/tandem/internal/event"
	"github.com/tandem/tandem/sevent"
)

// When is ev.Sync(ctx) without a goroutine to wait in. It runs the guards, makes
// the offers and returns. Once a branch has committed, it queues the aborts, the
// wraps and then f under the colour.
//
// If When returns an error, which is ctx.Err(), [ErrOverloaded] or [ErrShutdown],
// no branch has committed and f is never called. Otherwise f is called once: with
// the event's result, or with ctx.Err() or ErrShutdown if that ended the wait. A guard's
// panic reaches When's caller, and f is never called. A panic in the rest of the event's
// code goes to [Options.OnPanic] in place of f's call.
//
// If ev has a partner, f has its place in the queue before that partner's call returns, whichever
// came first. So f keeps its order among the colour's other work. The bodies of sevent.Atomic
// run first in When and then on any worker, and not under the colour. So a sevent.All with such
// a body may have to wait for a free worker, and its partners with it.
//
// An ev with Go channels takes one goroutine while it waits. Whoever is at their other ends
// is no partner in that sense: its call may return before f has a place.
func When[K comparable, T any](ctx context.Context, e *Executor[K], color K, priority int, ev sevent.Event[T], f func(T, error)) error {
	needContext(ctx)
	e.check(color, f != nil)
	if err := ctx.Err(); err != nil {
		return err
	}
	w := &typedWait[T]{then: f}
	w.sync.Begin(event.Event[T](ev))
	if err := e.beginWait(true); err != nil {
		_, _ = w.sync.End(err)
		return err
	}
	e.await(ctx, color, priority, w.sync.Party, w)
	return nil
}

// A wait is a Sync whose type the executor need not know.
type wait interface {
	// end runs under the colour. cause is nil if the party is decided.
	end(cause error)
}

type typedWait[T any] struct {
	sync event.Sync[T]
	then func(T, error)
}

func (w *typedWait[T]) end(cause error) { w.then(w.sync.End(cause)) }

package sevent

import (
	"context"
	"time"

	"github.com/tandem/tandem/internal/event"
)

func trees[T any](es []Event[T]) func(int) event.Event[T] {
	return func(i int) event.Event[T] { return es[i].tree() }
}

// Choose returns an event that does one of es. Each that is ready is equally
// likely. With no events, it is [Never].
func Choose[T any](es ...Event[T]) Event[T] { return Event[T](event.Choice(true, len(es), trees(es))) }

// Prefer is [Choose], but takes the leftmost that is ready.
func Prefer[T any](es ...Event[T]) Event[T] { return Event[T](event.Choice(false, len(es), trees(es))) }

// All returns an event that does all of es in a single commit, or none of them.
// Its partners may be conjunctions too, and it may be a branch of a choice.
//
// The members may be channel operations, barriers, [Atomic], [Always] and All,
// under any wraps, actions and guards. With a choice, a timer, a clock, [Done] or
// a Go channel among them, Sync panics. Transactions and actions run from left to
// right, and a transaction must be ready without the help of a partner's action.
// No body sees an earlier member half done. A member that fails makes All fail: no
// other commits, and their aborts run.
//
// Partners that are not conjunctions may be any number. Finding those that are is a
// search, with two limits: 64 conjunctions in one commit, and 65,536 dead ends, which
// is enough to try every combination of 16 waiting branches. Senders count too if a
// transaction blocks after an action has seen their values. Within the limits, offers
// that can complete together do. Past them, an All that is involved fails with
// [ErrTooLarge], and everybody else goes on waiting.
func All[T any](es ...Event[T]) Event[[]T] { return Event[[]T](event.All(len(es), trees(es))) }

// Timeout returns an event that does e, or fails with [ErrTimeout] d after the
// start of the Sync. If both are ready, e wins.
func Timeout[T any](e Event[T], d time.Duration) Event[T] {
	return Prefer(e, Handle(After(d), func(time.Time, error) (zero T, _ error) { return zero, ErrTimeout }))
}

// Case returns e as a case for [Select], which calls f with its value. Like a
// wrap, f is skipped if e fails.
func Case[T any](e Event[T], f func(T)) Event[struct{}] {
	need(f != nil, "function", "Case")
	return Wrap(e, func(v T) struct{} { f(v); return struct{}{} })
}

// Select waits for one of the cases, as [Choose] and [Event.Sync] would.
func Select(ctx context.Context, cases ...Event[struct{}]) error {
	_, err := Choose(cases...).Sync(ctx)
	return err
}

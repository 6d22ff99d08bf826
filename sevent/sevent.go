// Package sevent makes waiting a value. An [Event] describes something that may
// happen: a message on a channel (see package schan) or on one of Go's, a
// transaction that can go on, a timer. Events are combined, and then [Event.Sync] commits exactly one.
//
//	job, err := sevent.Timeout(
//		sevent.Prefer(urgent.OnRecv(), sevent.Atomic(backlog.Take)),
//		time.Second,
//	).Sync(ctx)
//
// The algebra is that of John Reppy's Concurrent ML, with the conjunction of Neil
// Brown's CHP.
//
// # Guarantees
//
//   - One Sync commits exactly one branch, or none. Both ends of a channel may be
//     choosing. A Sync may offer both ends, but never meets itself.
//   - Once a partner has committed, Sync returns the value, even if its context
//     is done. An error from the context means that nothing happened.
//   - Preference and uniformity hold among the events that are ready when Sync
//     first looks. Once it waits, the first to commit wins.
//   - An event that fails, such as a receive from a closed channel, counts as
//     ready, and is chosen like any other.
//   - A finished Sync leaves no offer, timer or goroutine behind.
//
// # Where code runs
//
// Guards run before anything is offered, and aborts and wraps afterwards: once
// each, on the syncing goroutine, outside any transaction.
//
// Bodies, predicates and actions run inside a transaction, perhaps many times and
// on a partner's goroutine, so they must have no effects. Their panics and their
// OnCommit hooks go to the Sync that they belong to.
package sevent

import (
	"context"
	"errors"

	"github.com/tandem/tandem/internal/event"
	"github.com/tandem/tandem/internal/offer"
)

var (
	// ErrNotReady is the error of a Poll that would have had to wait.
	ErrNotReady = event.ErrNotReady
	// ErrTimeout is the error of a [Timeout] whose time ran out.
	ErrTimeout = errors.New("sevent: timed out")
	// ErrTooLarge is the error of an [All] that is past the search limit.
	ErrTooLarge = offer.ErrTooLarge
	// ErrClosed is the error of a [Recv] or a [Send] whose Go channel is closed.
	ErrClosed = offer.ErrClosed
)

// An Event is a description of something to wait for, whose result is a T or an
// error. It is immutable: goroutines may share it, and sync it any number of
// times. The zero Event is [Never].
type Event[T any] event.Event[T]

// Sync waits until a branch of e commits, and returns its result. If ctx ends the
// wait, it returns ctx.Err(). If ctx is done already, nothing runs, not even a
// guard. A wait that nothing could end panics.
//
// Sync must not be called inside a transaction.
func (e Event[T]) Sync(ctx context.Context) (T, error) {
	need(ctx != nil, "context", "Sync")
	return e.tree().Sync(ctx)
}

// Poll is [Event.Sync], but returns [ErrNotReady] instead of waiting. It offers
// nothing, so two polls never meet each other.
func (e Event[T]) Poll() (T, error) { return e.tree().Poll() }

func (e Event[T]) tree() event.Event[T] { return event.Event[T](e) }

func need(given bool, what, caller string) {
	if !given {
		panic("sevent: nil " + what + "; " + caller + " needs one")
	}
}

package sevent

import (
	"github.com/tandem/tandem/internal/engine"
	"github.com/tandem/tandem/internal/event"
	"github.com/tandem/tandem/internal/offer"
	"github.com/tandem/tandem/stm"
)

// Wrap returns e with f applied to its value, after the commit. If e fails, f is
// skipped.
func Wrap[T, U any](e Event[T], f func(T) U) Event[U] {
	need(f != nil, "function", "Wrap")
	return Handle(e, func(v T, err error) (wrapped U, _ error) {
		if err == nil {
			wrapped = f(v)
		}
		return wrapped, err
	})
}

// Handle is [Wrap] for an f that also sees e's error, and may return one. It does
// not see the cancellation of the Sync, or a failed poll.
func Handle[T, U any](e Event[T], f func(T, error) (U, error)) Event[U] {
	need(f != nil, "function", "Handle")
	return Event[U](event.Handle(e.tree(), f))
}

// During returns e with an action that commits in the same transaction. If e
// fails, act is skipped. If act blocks, Sync panics: to wait for a condition as
// well as for e, use [All] and [Atomic]. It panics too if e has a [Recv] or a [Send].
func During[T any](e Event[T], act func(*stm.Tx)) Event[T] {
	need(act != nil, "action", "During")
	return Event[T](event.During(e.tree(), offer.Action{Do: engine.Body(act)}))
}

// Guard returns an event that f makes anew for each Sync or Poll. Guards run from
// left to right and depth first, before anything is offered. After one panics,
// the rest are skipped.
func Guard[T any](f func() Event[T]) Event[T] {
	need(f != nil, "function", "Guard")
	return Event[T](event.Guard(func() event.Event[T] { return f().tree() }))
}

// WrapAbort returns e with a function that runs if e is not chosen: because
// another branch is, or because of a failed poll, a cancellation or a panic. It
// runs once, before Sync returns, provided that the Sync reached it in the order
// of [Guard].
func WrapAbort[T any](e Event[T], abort func()) Event[T] {
	need(abort != nil, "function", "WrapAbort")
	return Event[T](event.WrapAbort(e.tree(), abort))
}

// WithNack is a [Guard] whose function gets a negative acknowledgement: an event
// that becomes ready, and stays so, whenever a [WrapAbort] around f's event would
// run. A client passes it to a server, which then knows when to stop waiting.
func WithNack[T any](f func(nack Event[struct{}]) Event[T]) Event[T] {
	need(f != nil, "function", "WithNack")
	return Event[T](event.WithNack(func(nack event.Event[struct{}]) event.Event[T] {
		return f(Event[struct{}](nack)).tree()
	}))
}

package sevent

import (
	"context"
	"time"

	"github.com/tandem/tandem/internal/engine"
	"github.com/tandem/tandem/internal/event"
	"github.com/tandem/tandem/internal/offer"
	"github.com/tandem/tandem/stm"
)

func leaf[T any](op offer.Op) Event[T] { return Event[T](event.Leaf[T](op)) }

// Always returns an event that is ready at once, with v.
func Always[T any](v T) Event[T] { return leaf[T](offer.Always(engine.Encode(v))) }

// Never returns an event that is never ready. It switches a branch off.
func Never[T any]() Event[T] { return Event[T]{} }

// After returns an event that is ready d after the start of each Sync. Its value
// is the time at which it was chosen.
func After(d time.Duration) Event[time.Time] { return Event[time.Time](event.After(d)) }

// At is [After] for a fixed time.
func At(t time.Time) Event[time.Time] { return leaf[time.Time](offer.At(t)) }

// Done returns an event that is ready once ctx is done. Unlike the context of
// [Event.Sync], it is a branch like any other, and its result has no error.
func Done(ctx context.Context) Event[struct{}] {
	need(ctx != nil, "context", "Done")
	return leaf[struct{}](offer.Done(ctx))
}

// Closed returns an event that is ready once ch is closed. It is for channels
// that are only ever closed: a Sync that receives a value from ch panics. Unlike
// [Recv], it takes nothing from ch, and so may be inside [During].
func Closed(ch <-chan struct{}) Event[struct{}] {
	if ch == nil {
		return Never[struct{}]()
	}
	return leaf[struct{}](offer.Closed(ch))
}

// Recv returns the event of receiving from one of Go's channels. It fails with [ErrClosed]
// once ch is closed and empty. A nil channel gives [Never].
//
// A value leaves ch exactly when the event is chosen: nothing reads ahead, and a Sync needs no
// second goroutine. While the Sync sleeps, a send that does not wait finds it, but may miss
// it while it looks at its branches again. Its place in ch's own queue is not promised.
//
// A receive cannot be undone. So inside [All] or [During] it makes Sync panic.
func Recv[T any](ch <-chan T) Event[T] {
	if ch == nil {
		return Never[T]()
	}
	return leaf[T](offer.GoRecv(ch))
}

// Send is [Recv] for sending v. It fails with [ErrClosed] where Go would panic. The race
// detector still reports a close that nothing orders with the send.
func Send[T any](ch chan<- T, v T) Event[struct{}] {
	if ch == nil {
		return Never[struct{}]()
	}
	return leaf[struct{}](offer.GoSend(ch, v))
}

// Atomic returns an event that is ready when body, as a transaction, does not
// block. Its writes commit only if the event is chosen. An error from body
// discards them, and fails the event.
func Atomic[T any](body func(*stm.Tx) (T, error)) Event[T] {
	need(body != nil, "body", "Atomic")
	return leaf[T](offer.Atomic(func(tx *engine.Tx) (engine.Value, error) {
		v, err := body((*stm.Tx)(tx))
		if err != nil || tx.Unwinding() {
			return engine.Value{}, err
		}
		return engine.Encode(v), nil
	}))
}

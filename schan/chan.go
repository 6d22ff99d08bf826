// Package schan provides synchronous channels, barriers and clocks whose
// operations are events (see package sevent). So they can be chosen among, given
// priorities and timeouts, and joined with each other and with transactions.
//
// Closing a channel is an error for those who use it, never a panic. For a
// channel with a buffer, use a tdata.Queue with sevent.Atomic.
//
// Nothing here may be called inside a transaction, except to make an event.
package schan

import (
	"context"
	"errors"
	"iter"

	"github.com/tandem/tandem/internal/engine"
	"github.com/tandem/tandem/internal/event"
	"github.com/tandem/tandem/internal/offer"
	"github.com/tandem/tandem/sevent"
	"github.com/tandem/tandem/stm"
)

// ErrClosed is the error of every operation on a closed channel.
var ErrClosed = errors.New("schan: closed")

// A Chan is an unbuffered channel, for any number of senders and receivers. Its
// zero value is ready for use, and must not be copied afterwards.
//
// Waiting senders, and waiting receivers, are served first come first served. A
// message costs O(1), plus O(1) for each other branch of the two Syncs and for
// each offer that a predicate turns down. Channels share nothing with each other.
type Chan[T any] struct {
	_    [0]*T // forbids converting a *Chan[T] to a *Chan[U]
	line offer.Line
}

// New returns a channel.
func New[T any]() *Chan[T] { return new(Chan[T]) }

func (c *Chan[T]) core() *offer.Line {
	if c == nil {
		panic("schan: nil channel; make one with New, or switch a branch off with sevent.Never")
	}
	return &c.line
}

// Send waits for a receiver to take v. It returns nil exactly if one has.
func (c *Chan[T]) Send(ctx context.Context, v T) error {
	needContext(ctx)
	_, err := c.core().Exchange(ctx, offer.Send, engine.Encode(v))
	return err
}

// Recv waits for a sender, and returns its value.
func (c *Chan[T]) Recv(ctx context.Context) (T, error) {
	needContext(ctx)
	v, err := c.core().Exchange(ctx, offer.Receive, engine.Value{})
	return engine.Decode[T](v), err
}

// OnSend returns the event of sending v.
func (c *Chan[T]) OnSend(v T) sevent.Event[struct{}] {
	return leaf[struct{}](c.core().Sending(engine.Encode(v)))
}

// OnRecv returns the event of receiving.
func (c *Chan[T]) OnRecv() sevent.Event[T] { return leaf[T](c.core().Receiving(nil)) }

// OnRecvIf returns the event of receiving the oldest value that accept takes. The
// senders of other values go on waiting. accept may run many times, and on a
// sender's goroutine, so it must have no effects and must not block.
func (c *Chan[T]) OnRecvIf(accept func(T) bool) sevent.Event[T] {
	if accept == nil {
		panic("schan: nil predicate; use OnRecv to accept every value")
	}
	return leaf[T](c.core().Receiving(func(v engine.Value) bool { return accept(engine.Decode[T](v)) }))
}

// OnRecvWith returns the event of receiving, with an action on the value that
// commits in the same transaction. The rules of sevent.During apply to act.
func (c *Chan[T]) OnRecvWith(act func(*stm.Tx, T)) sevent.Event[T] {
	if act == nil {
		panic("schan: nil action; use OnRecv to receive without one")
	}
	with := func(tx *engine.Tx, v engine.Value) { act((*stm.Tx)(tx), engine.Decode[T](v)) }
	return sevent.Event[T](event.During(event.Event[T](c.OnRecv()), offer.Action{With: with}))
}

// All receives until the channel is closed. If ctx or another poison ends it
// first, the last pair holds that error.
func (c *Chan[T]) All(ctx context.Context) iter.Seq2[T, error] {
	return func(yield func(T, error) bool) {
		for {
			v, err := c.Recv(ctx)
			if err == ErrClosed { //nolint:errorlint // a poison that wraps it is an error like any other
				return
			}
			more := yield(v, err)
			if !more || err != nil {
				return
			}
		}
	}
}

// Close is Poison([ErrClosed]). Either end may close, and more than once.
func (c *Chan[T]) Close() { c.Poison(ErrClosed) }

// Poison makes every waiting and later operation fail with err. The first poison
// wins. Before Poison returns, every Sync that waited on the channel is decided,
// and its other offers are withdrawn.
func (c *Chan[T]) Poison(err error) { c.core().Poison(needPoison(err)) }

func leaf[T any](op offer.Op) sevent.Event[T] { return sevent.Event[T](event.Leaf[T](op)) }

func needPoison(err error) error {
	if err == nil {
		panic("schan: nil poison; pass the error that operations should fail with")
	}
	return err
}

func needContext(ctx context.Context) {
	if ctx == nil {
		panic("schan: nil context; pass context.Background() if the call need not be cancelled")
	}
}

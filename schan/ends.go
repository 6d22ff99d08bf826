package schan

import (
	"context"
	"iter"

	"github.com/tandem/tandem/sevent"
	"github.com/tandem/tandem/stm"
)

// A Sender is a channel on which one can only send. Get one from [Chan.Sender].
type Sender[T any] struct{ c *Chan[T] }

// Sender returns the sending end of c.
func (c *Chan[T]) Sender() Sender[T] { return Sender[T]{c} }

// Send is [Chan.Send].
func (s Sender[T]) Send(ctx context.Context, v T) error { return s.c.Send(ctx, v) }

// OnSend is [Chan.OnSend].
func (s Sender[T]) OnSend(v T) sevent.Event[struct{}] { return s.c.OnSend(v) }

// Close is [Chan.Close].
func (s Sender[T]) Close() { s.c.Close() }

// Poison is [Chan.Poison].
func (s Sender[T]) Poison(err error) { s.c.Poison(err) }

// A Receiver is a channel on which one can only receive. Get one from
// [Chan.Receiver].
type Receiver[T any] struct{ c *Chan[T] }

// Receiver returns the receiving end of c.
func (c *Chan[T]) Receiver() Receiver[T] { return Receiver[T]{c} }

// Recv is [Chan.Recv].
func (r Receiver[T]) Recv(ctx context.Context) (T, error) { return r.c.Recv(ctx) }

// OnRecv is [Chan.OnRecv].
func (r Receiver[T]) OnRecv() sevent.Event[T] { return r.c.OnRecv() }

// OnRecvIf is [Chan.OnRecvIf].
func (r Receiver[T]) OnRecvIf(accept func(T) bool) sevent.Event[T] { return r.c.OnRecvIf(accept) }

// OnRecvWith is [Chan.OnRecvWith].
func (r Receiver[T]) OnRecvWith(act func(*stm.Tx, T)) sevent.Event[T] { return r.c.OnRecvWith(act) }

// All is [Chan.All].
func (r Receiver[T]) All(ctx context.Context) iter.Seq2[T, error] { return r.c.All(ctx) }

// Close is [Chan.Close].
func (r Receiver[T]) Close() { r.c.Close() }

// Poison is [Chan.Poison].
func (r Receiver[T]) Poison(err error) { r.c.Poison(err) }

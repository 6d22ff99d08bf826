package schan

import "context"

// FromGo passes values from a Go channel on to dst, until src is closed, dst
// fails or ctx is done. It closes neither channel, and notices that dst has
// failed when it next has a value for it.
//
// A Go channel cannot take a value back. So if FromGo stops while it holds one,
// it returns that value along with the error. There is never more than one.
func FromGo[T any](ctx context.Context, dst Sender[T], src <-chan T) (undelivered []T, err error) {
	needBridge(ctx, dst.c, src != nil)
	for ctx.Err() == nil {
		select {
		case <-ctx.Done():
		case v, open := <-src:
			if !open {
				return nil, nil
			}
			if err := dst.Send(ctx, v); err != nil {
				return []T{v}, err
			}
		}
	}
	return nil, ctx.Err()
}

// ToGo is [FromGo] the other way round. It returns no error if src is closed, and
// src's error if it has another poison. dst must stay open until ToGo returns.
func ToGo[T any](ctx context.Context, dst chan<- T, src Receiver[T]) (undelivered []T, err error) {
	needBridge(ctx, src.c, dst != nil)
	for v, err := range src.All(ctx) {
		if err != nil {
			return nil, err
		}
		select {
		case dst <- v:
		case <-ctx.Done():
			return []T{v}, ctx.Err()
		}
	}
	return nil, nil
}

// needBridge checks the arguments before any value is taken.
func needBridge[T any](ctx context.Context, c *Chan[T], goChannel bool) {
	needContext(ctx)
	c.core()
	if !goChannel {
		panic("schan: nil Go channel; a bridge would wait on it for ever, so make one first")
	}
}

package tdata

import (
	"context"

	"github.com/tandem/tandem/retry"
	"github.com/tandem/tandem/stm"
	"github.com/tandem/tandem/tvar"
)

// Away from the edges, a put or a take of its own needs no transaction. It takes effect by
// one swap, as in the queue of Michael and Scott (1996), and then tidies up by more. Each
// step that empties, fills or closes the queue makes that first swap fail.

// PutContext is [Queue.Put] as a transaction of its own, on a faster path. It returns
// ctx.Err() if that ends the wait, and v is then not put.
func (q *Queue[T]) PutContext(ctx context.Context, v T) error {
	needContext(ctx)
	if ctx.Err() == nil && q.putBySwap(ctx, v) {
		return nil
	}
	return stm.AtomicallyContext(ctx, func(tx *stm.Tx) error {
		switch {
		case q.TryPut(tx, v):
			return nil
		case q.tail.Get(tx).isEnd:
			return ErrClosed
		}
		return retry.Later(tx)
	})
}

func (q *Queue[T]) putBySwap(ctx context.Context, v T) bool {
	last := q.tail.Load()
	if last == nil || last == q.full || last.isEnd {
		return false
	}
	if oldest, ok := q.bound.mustBeGone(last.number + 1); ok && q.bound.mark(oldest).Load() <= oldest {
		return false
	}
	it := q.stock.newItem(last, last.number+1, v)
	if !tvar.TryCompareAndSwap(&last.next, nil, it) {
		return false
	}
	if !tvar.TryCompareAndSwap(&q.tail, last, it) { // until then, the next put is a transaction, and catches up
		tidySlow(ctx, &q.tail, last, it)
	}
	return true
}

// TakeContext is [Queue.Take] as a transaction of its own, on a faster path. It returns
// ctx.Err() if that ends the wait, and nothing is then taken.
func (q *Queue[T]) TakeContext(ctx context.Context) (v T, err error) {
	var first *item[T]
	needContext(ctx)
	if ctx.Err() == nil {
		first = q.takeBySwap(ctx)
		if first != nil {
			return first.value, nil
		}
	}
	err = stm.AtomicallyContext(ctx, func(tx *stm.Tx) error {
		first = q.head.Get(tx)
		switch {
		case first == nil:
			return retry.Later(tx)
		case first.isEnd:
			return ErrClosed
		}
		q.remove(tx, first)
		return nil
	})
	if err == nil {
		v = first.value
	}
	return v, err
}

func (q *Queue[T]) takeBySwap(ctx context.Context) *item[T] {
	first := q.head.Load()
	if first == nil || first.last != nil {
		return nil
	}
	next := first.next.Load()
	if next == nil || !tvar.TryCompareAndSwap(&q.head, first, next) {
		return nil
	}
	if mustUnlink(next) && !tvar.TryCompareAndSwap(&first.next, next, first) {
		tidySlow(ctx, &first.next, next, first)
	}
	if mark := q.bound.markToSet(first.number); mark != nil {
		tvar.TryCompareAndSwap(mark, mark.Load(), first.number+1)
	}
	return first
}

// tidySlow repeats a swap that may have failed only because the link was busy. The operation
// has taken effect, and at most an item's memory is at stake, so it gives up if ctx ends.
func tidySlow[T any](ctx context.Context, link *tvar.Var[*item[T]], from, to *item[T]) {
	if link.Load() != from {
		return
	}
	_ = stm.AtomicallyContext(ctx, func(tx *stm.Tx) error {
		if link.Get(tx) == from {
			link.Set(tx, to)
		}
		return nil
	})
}

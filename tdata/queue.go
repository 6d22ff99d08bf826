package tdata

import (
	"fmt"
	"iter"
	"slices"

	"github.com/tandem/tandem/retry"
	"github.com/tandem/tandem/stm"
	"github.com/tandem/tandem/tvar"
)

// A Queue hands out items in the order that they were put. The zero Queue is
// unbounded; [NewBoundedQueue] makes one that blocks when full.
//
// Every operation costs O(1) for each item in the worst case, and what an item points to
// can be collected as soon as it has been taken. Items of up to 64 bytes without pointers
// are allocated 16 at a time, and others one by one.
//
// Puts conflict with each other, and so do takes. A put and a take conflict only at the
// edges: when the take empties the queue, or when the queue is full or within 1% of its
// capacity (at least one item) of being so. Len and All conflict with both. Blocked
// transactions proceed in no promised order, and one item wakes about one of them.
type Queue[T any] struct {
	// A blocked take has read only head, and a blocked put only tail. What they saw
	// comes back after the next take or put, so one item does not wake them all.
	head tvar.Var[*item[T]] // the first item; nil if there is none, or the end if closed
	_    [64]byte           // each take writes head, and each put tail

	bound   bound
	full    *item[T]         // stands in tail; nil if there is no bound
	emptied tvar.Var[uint64] // how many had been put when the queue last became empty
	closed  tvar.Var[bool]   // for Closed, which must not conflict with puts

	_ [64]byte
	// tail is the last item, or nil if there is none, or else full or the end. It may
	// be one item behind: see putBySwap.
	tail  tvar.Var[*item[T]]
	stock stock[T]
}

// NewBoundedQueue returns a queue that holds up to capacity items. It allocates
// room for them only as they come. It panics if capacity is below 1.
func NewBoundedQueue[T any](capacity int) *Queue[T] {
	if capacity < 1 {
		panic(fmt.Sprintf("tdata: queue capacity %d; pass at least 1, or use the zero Queue for no bound", capacity))
	}
	return &Queue[T]{bound: newBound(uint64(capacity)), full: new(item[T])}
}

// Put adds v. It blocks while the queue is full, and returns [ErrClosed] once it
// is closed.
func (q *Queue[T]) Put(tx *stm.Tx, v T) error {
	if q.TryPut(tx, v) {
		return nil
	}
	retry.Unless(tx, q.tail.Get(tx).isEnd)
	return ErrClosed
}

// TryPut is [Queue.Put], but returns false if the queue is full or closed.
func (q *Queue[T]) TryPut(tx *stm.Tx, v T) bool {
	tail := q.tail.Get(tx)
	if tail != nil && (tail == q.full || tail.isEnd) {
		return false
	}
	last, number := q.last(tx, tail)
	it := q.stock.newItem(last, number, v)
	q.link(tx, last, it)
	if oldest, ok := q.bound.mustBeGone(number); ok && (q.bound.marks == nil || q.bound.mark(oldest).Get(tx) <= oldest) {
		if first := q.head.Get(tx); first.number == oldest {
			q.markFull(tx, first, it)
			return true
		}
	}
	q.tail.Set(tx, it)
	return true
}

// last returns the last item of an open queue, or nil, and the number for the next.
func (q *Queue[T]) last(tx *stm.Tx, tail *item[T]) (last *item[T], number uint64) {
	switch tail {
	case nil:
		return nil, q.emptied.Get(tx)
	case q.full:
		last = q.head.Get(tx).last
	default:
		last = tail.next.Get(tx)
		switch last {
		case nil:
			last = tail
		case tail: // it is behind, and has even been taken
			last = q.head.Get(tx)
		}
	}
	return last, last.number + 1
}

func (q *Queue[T]) link(tx *stm.Tx, last, it *item[T]) {
	if last == nil {
		q.head.Set(tx, it)
	} else {
		last.next.Set(tx, it)
	}
}

// markFull leaves the last item with the first, whose take puts it back in tail. Unless
// the two are one, and so new, that takes a copy of the first.
func (q *Queue[T]) markFull(tx *stm.Tx, first, last *item[T]) {
	if first != last {
		twin := &item[T]{number: first.number, value: first.value}
		twin.next.Set(tx, first.next.Get(tx))
		first.next.Set(tx, first)
		q.head.Set(tx, twin)
		first = twin
	}
	first.last = last
	q.tail.Set(tx, q.full)
}

// Take removes and returns the oldest item. It blocks while the queue is empty,
// and returns [ErrClosed] once it is closed and empty.
func (q *Queue[T]) Take(tx *stm.Tx) (v T, err error) {
	first := q.head.Get(tx)
	retry.Unless(tx, first != nil)
	if first.isEnd {
		return v, ErrClosed
	}
	q.remove(tx, first)
	return first.value, nil
}

// TryTake is [Queue.Take], but returns false if the queue is empty.
func (q *Queue[T]) TryTake(tx *stm.Tx) (v T, ok bool) {
	first := q.head.Get(tx)
	if first == nil || first.isEnd {
		return v, false
	}
	q.remove(tx, first)
	return first.value, true
}

func (q *Queue[T]) remove(tx *stm.Tx, first *item[T]) {
	next := first.next.Get(tx)
	q.head.Set(tx, next)
	if mustUnlink(next) {
		first.next.Set(tx, first)
	}
	if mark := q.bound.markToSet(first.number); mark != nil {
		mark.Set(tx, first.number+1)
	}
	if next == nil {
		q.tail.Set(tx, nil)
		q.emptied.Set(tx, first.number+1)
	} else if first.last != nil && q.tail.Get(tx) == q.full {
		q.tail.Set(tx, first.last)
	}
}

// TakeUpTo blocks and fails as [Queue.Take] does. Then it removes and returns the oldest
// items, at least one and at most n. It panics if n is below 1.
func (q *Queue[T]) TakeUpTo(tx *stm.Tx, n int) ([]T, error) {
	if n < 1 {
		panic(fmt.Sprintf("tdata: TakeUpTo %d items; pass at least 1", n))
	}
	_, err := q.Peek(tx) // blocks while the queue is empty
	if err != nil {
		return nil, err
	}
	return q.fill(tx, nil, n), nil
}

// Drain removes and returns all items, oldest first. It never blocks, and writes
// nothing if the queue is empty.
func (q *Queue[T]) Drain(tx *stm.Tx) []T {
	n := q.Len(tx)
	return q.fill(tx, slices.Grow([]T(nil), n), n)
}

// fill moves items to a slice, until that has n or the queue has none.
func (q *Queue[T]) fill(tx *stm.Tx, items []T, n int) []T {
	for len(items) < n {
		v, ok := q.TryTake(tx)
		if !ok {
			break
		}
		items = append(items, v)
	}
	return items
}

// Peek is [Queue.Take], but leaves the item in the queue.
func (q *Queue[T]) Peek(tx *stm.Tx) (v T, err error) {
	first := q.head.Get(tx)
	retry.Unless(tx, first != nil)
	if first.isEnd {
		return v, ErrClosed
	}
	return first.value, nil
}

// TryPeek is [Queue.Peek], but returns false if the queue is empty.
func (q *Queue[T]) TryPeek(tx *stm.Tx) (v T, ok bool) {
	if first := q.head.Get(tx); first != nil && !first.isEnd {
		return first.value, true
	}
	return v, false
}

// All returns the items, oldest first, and leaves them in the queue. The loop may change
// the queue: items that it puts are left out, as are those that it takes before their turn.
func (q *Queue[T]) All(tx *stm.Tx) iter.Seq[T] {
	return func(yield func(T) bool) {
		it := q.head.Get(tx)
		if it == nil {
			return
		}
		for end := q.everPut(tx); it != nil && it.number < end; {
			number, next := it.number, it.next.Get(tx)
			if !yield(it.value) {
				return
			}
			it = q.head.Get(tx)
			if it != nil && it.number <= number {
				it = next
			}
		}
	}
}

// Len returns the number of items.
func (q *Queue[T]) Len(tx *stm.Tx) int {
	if first := q.head.Get(tx); first != nil {
		return int(q.everPut(tx) - first.number)
	}
	return 0
}

func (q *Queue[T]) everPut(tx *stm.Tx) uint64 {
	tail := q.tail.Get(tx)
	if tail != nil && tail.isEnd {
		return tail.number
	}
	_, number := q.last(tx, tail)
	return number
}

// Close makes puts fail, and takes too once the items are gone. It wakes all who
// are blocked. Closing twice is fine.
func (q *Queue[T]) Close(tx *stm.Tx) {
	if !q.Closed(tx) {
		last, number := q.last(tx, q.tail.Get(tx))
		end := &item[T]{number: number, isEnd: true}
		q.link(tx, last, end)
		q.tail.Set(tx, end)
		q.closed.Set(tx, true)
	}
}

// Closed reports whether the queue has been closed. It may still hold items.
func (q *Queue[T]) Closed(tx *stm.Tx) bool { return q.closed.Get(tx) }

package tdata

import (
	"iter"
	"slices"

	"github.com/tandem/tandem/stm"
	"github.com/tandem/tandem/tdata/internal/btree"
	"github.com/tandem/tandem/tvar"
)

// A PriorityQueue hands out its least item first, and equal items in the order
// that they were put. It is unbounded. Make one with [NewPriorityQueue].
//
// It is a B+ tree, with up to 16 neighbouring items in a leaf. Len costs O(1), and other
// operations O(log n) for each item. Takes conflict with each other. A put seldom conflicts,
// except with operations on its own leaf, which in a short queue is the only one. Len and
// All conflict with all puts and takes. Priority orders the items, not the takers: they
// proceed in no promised order.
type PriorityQueue[T any] struct {
	items  btree.Tree[T, struct{}, btree.Func[T, struct{}]]
	closed tvar.Var[bool]
}

// NewPriorityQueue returns an empty queue that is ordered by compare, which is
// negative if a comes out before b, as for [slices.SortFunc]. It runs inside
// transactions, so it must have no effects.
func NewPriorityQueue[T any](compare func(a, b T) int) *PriorityQueue[T] {
	if compare == nil {
		panic("tdata: nil comparison; pass NewPriorityQueue a function such as cmp.Compare")
	}
	q := new(PriorityQueue[T])
	q.items.Order = compare
	// Nearly every use of a queue copies a leaf, so its leaves are smaller than a map's.
	q.items.Options = btree.Options{MaxLeaf: 16, MaxInline: 16}
	return q
}

// Put adds v. It never blocks, and returns [ErrClosed] once the queue is closed.
func (q *PriorityQueue[T]) Put(tx *stm.Tx, v T) error {
	if q.items.Order == nil {
		panic("tdata: PriorityQueue has no comparison; make it with NewPriorityQueue")
	}
	if q.closed.Get(tx) {
		return ErrClosed
	}
	q.items.Add(tx, v, struct{}{})
	return nil
}

// Take removes and returns the least item. It blocks while the queue is empty,
// and returns [ErrClosed] once it is closed and empty.
func (q *PriorityQueue[T]) Take(tx *stm.Tx) (T, error) {
	v, ok := q.TryTake(tx)
	return v, blockingResult(tx, ok, &q.closed)
}

// TryTake is [PriorityQueue.Take], but returns false if the queue is empty.
func (q *PriorityQueue[T]) TryTake(tx *stm.Tx) (v T, ok bool) {
	least := q.items.TakeFirst(tx)
	if least == nil {
		return v, false
	}
	return least.Key, true
}

// Peek is [PriorityQueue.Take], but leaves the item in the queue.
func (q *PriorityQueue[T]) Peek(tx *stm.Tx) (T, error) {
	v, ok := q.TryPeek(tx)
	return v, blockingResult(tx, ok, &q.closed)
}

// TryPeek is [PriorityQueue.Peek], but returns false if the queue is empty.
func (q *PriorityQueue[T]) TryPeek(tx *stm.Tx) (v T, ok bool) {
	if least := q.items.First(tx); least != nil {
		return least.Key, true
	}
	return v, false
}

// Drain removes and returns all items, least first. It never blocks.
func (q *PriorityQueue[T]) Drain(tx *stm.Tx) (items []T) {
	items = q.list(tx)
	q.items.DeleteAll(tx)
	return items
}

func (q *PriorityQueue[T]) list(tx *stm.Tx) (items []T) {
	q.items.Scan(tx, btree.Forward, nil, func(v T, _ struct{}) bool {
		items = append(items, v)
		return true
	})
	return items
}

// All returns the items, least first, and leaves them in the queue. It reads them all before
// the first, in O(n), so the loop may change the queue and does not see that.
func (q *PriorityQueue[T]) All(tx *stm.Tx) iter.Seq[T] {
	return func(yield func(T) bool) { slices.Values(q.list(tx))(yield) }
}

// Len returns the number of items.
func (q *PriorityQueue[T]) Len(tx *stm.Tx) int { return q.items.Len(tx) }

// Close is as [Queue.Close].
func (q *PriorityQueue[T]) Close(tx *stm.Tx) { q.closed.Set(tx, true) }

// Closed reports whether the queue has been closed. It may still hold items.
func (q *PriorityQueue[T]) Closed(tx *stm.Tx) bool { return q.closed.Get(tx) }

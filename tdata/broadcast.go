package tdata

import (
	"fmt"
	"sync/atomic"

	"github.com/tandem/tandem/stm"
	"github.com/tandem/tandem/tvar"
)

// A Broadcast gives every item to every [Subscription] that was made before it. Every
// operation costs O(1), however many subscribe. Subscriptions wake in no promised order.
//
// The zero Broadcast is unbounded, and its Put never blocks. An item is kept until the
// slowest subscription has taken it, or has been closed or become unreachable, so one that
// stalls keeps all later items: see [Subscription.Len] and [NewBoundedBroadcast]. So does
// an open snapshot. Puts conflict with each other, and with a take only if that finds nothing.
// Subscriptions do not conflict with each other.
type Broadcast[T any] struct {
	// Places link forward only, and an unbounded broadcast holds just the empty one at
	// the end. So only subscriptions keep its items alive.
	lazyEnd atomic.Pointer[tvar.Var[*place[T]]] // see end
	closed  tvar.Var[bool]
	backlog *backlog[T] // nil if unbounded
}

// A place is where an item is, or the next will be. Places are numbered in order.
type place[T any] struct {
	item   tvar.Var[*broadcastItem[T]]
	number uint64
	*crowd // nil if unbounded
}

// A crowd is the subscriptions at one place.
type crowd struct {
	readers tvar.Var[int]
	// slowest is whether backlog.oldest is here. Asking that would make every take conflict
	// with those of the slowest subscription.
	slowest tvar.Var[bool]
}

type broadcastItem[T any] struct {
	value T
	next  *place[T] // apart from the item, which end must not keep
}

// NewBoundedBroadcast returns a broadcast whose Put blocks while a subscription has capacity
// items that it has not taken. So each subscription must be closed when it is done. It
// panics if capacity is below 1.
//
// Its costs are amortised. Subscriptions conflict while they are within an item of each
// other, and the slowest conflicts with puts. Subscribe and Clone write, and so do not work
// in a snapshot. Blocked puts proceed in no promised order.
func NewBoundedBroadcast[T any](capacity int) *Broadcast[T] {
	if capacity < 1 {
		panic(fmt.Sprintf("tdata: broadcast capacity %d; pass at least 1, or use the zero Broadcast for no bound", capacity))
	}
	b := &Broadcast[T]{backlog: &backlog[T]{capacity: uint64(capacity)}}
	b.lazyEnd.Store(new(tvar.Var[*place[T]]))
	return b
}

// end returns the variable with the place of the next item. In a bounded broadcast, that is
// nil while nobody subscribes.
//
// An unbounded one must have a place from the start, since Subscribe cannot write one in a
// snapshot. So its variable is made at first use by tvar.New, whose value even older snapshots
// see. The swap lets all agree on one variable, and changes nothing that a transaction can see.
func (b *Broadcast[T]) end() *tvar.Var[*place[T]] {
	if b.lazyEnd.Load() == nil {
		b.lazyEnd.CompareAndSwap(nil, tvar.New(b.newPlace(0)))
	}
	return b.lazyEnd.Load()
}

func (b *Broadcast[T]) newPlace(number uint64) *place[T] {
	p := &place[T]{number: number}
	if b.backlog != nil {
		p.crowd = new(crowd)
	}
	return p
}

// Subscribe returns a subscription to all items that are put from now on. In a snapshot,
// that is all since the snapshot's state.
func (b *Broadcast[T]) Subscribe(tx *stm.Tx) *Subscription[T] {
	end := b.end().Get(tx)
	if end == nil {
		end = b.newPlace(0)
		b.end().Set(tx, end)
		b.backlog.startAt(tx, end)
	}
	return b.subscribeAt(tx, end)
}

func (b *Broadcast[T]) subscribeAt(tx *stm.Tx, p *place[T]) *Subscription[T] {
	if b.backlog == nil || p == nil {
		return &Subscription[T]{b, tvar.New(p)}
	}
	// Not tvar.New: an older snapshot would see p, which may belong to another numbering.
	s := &Subscription[T]{b, new(tvar.Var[*place[T]])}
	s.moveTo(tx, p)
	return s
}

// Put gives v to all subscriptions. It blocks while a bounded broadcast is full, and returns
// [ErrClosed] once the broadcast is closed.
func (b *Broadcast[T]) Put(tx *stm.Tx, v T) error {
	return blockingResult(tx, b.TryPut(tx, v), &b.closed)
}

// TryPut is [Broadcast.Put], but returns false if the broadcast is full or closed. Then no
// subscription gets v.
func (b *Broadcast[T]) TryPut(tx *stm.Tx, v T) bool {
	if b.closed.Get(tx) || b.backlog != nil && b.backlog.full.Get(tx) {
		return false
	}
	end := b.end().Get(tx)
	if end == nil {
		return true
	}
	next := b.newPlace(end.number + 1)
	end.item.Set(tx, &broadcastItem[T]{v, next})
	b.end().Set(tx, next)
	if b.backlog != nil && next.number-b.backlog.oldest.Get(tx).number == b.backlog.capacity {
		b.backlog.full.Set(tx, true)
	}
	return true
}

// Close makes puts fail, and each subscription's takes too once it has had every
// item. Closing twice is fine.
func (b *Broadcast[T]) Close(tx *stm.Tx) { b.closed.Set(tx, true) }

// Closed reports whether the broadcast has been closed.
func (b *Broadcast[T]) Closed(tx *stm.Tx) bool { return b.closed.Get(tx) }

// A backlog is how far behind the slowest subscription of a bounded broadcast is.
type backlog[T any] struct {
	capacity uint64
	oldest   tvar.Var[*place[T]] // the first that has readers
	full     tvar.Var[bool]      // all that a blocked put reads, so that a take wakes only one
}

// startAt makes p, which may be nil, the oldest place.
func (b *backlog[T]) startAt(tx *stm.Tx, p *place[T]) {
	b.oldest.Set(tx, p)
	if p != nil {
		p.slowest.Set(tx, true)
	}
}

// moveReader counts a subscription out of one place and into another. Either may be nil.
func (b *Broadcast[T]) moveReader(tx *stm.Tx, from, to *place[T]) {
	if b.backlog == nil {
		return
	}
	if to != nil {
		to.readers.Set(tx, to.readers.Get(tx)+1)
	}
	if from == nil {
		return
	}
	left := from.readers.Get(tx) - 1
	from.readers.Set(tx, left)
	if left == 0 && from.slowest.Get(tx) {
		b.trim(tx, from)
	}
}

// trim drops the places from p on that have no readers. Each is passed only once.
func (b *Broadcast[T]) trim(tx *stm.Tx, p *place[T]) {
	for p != nil && p.readers.Get(tx) == 0 {
		if item := p.item.Get(tx); item != nil {
			p.item.Set(tx, nil) // or a snapshot that can see p would keep all later items
			p = item.next
		} else { // the last subscription has gone
			p = nil
			b.end().Set(tx, nil)
		}
	}
	b.backlog.startAt(tx, p)
	if b.backlog.full.Get(tx) {
		b.backlog.full.Set(tx, false)
	}
}

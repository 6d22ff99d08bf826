package tdata

import (
	"github.com/tandem/tandem/retry"
	"github.com/tandem/tandem/stm"
	"github.com/tandem/tandem/tvar"
)

// A Broadcast gives every item to every [Subscription] that was made before it.
//
// Every operation costs O(1), however many subscribe. Put never blocks: an item
// is kept until the slowest subscription has taken it, or has been closed or
// become unreachable. Puts conflict with each other, and with a take only if
// that finds nothing. Subscriptions do not conflict with each other, and wake in
// no promised order.
type Broadcast[T any] struct {
	// Items link forward only, and the broadcast holds just the empty place at
	// the end. So only subscriptions keep items alive.
	end    tvar.Var[*tvar.Var[*broadcastItem[T]]] // nil until the first Subscribe
	closed tvar.Var[bool]
}

type broadcastItem[T any] struct {
	value T
	next  *tvar.Var[*broadcastItem[T]] // apart from the item, which end must not keep
}

// Subscribe returns a subscription to all items that are put from now on.
func (b *Broadcast[T]) Subscribe(tx *stm.Tx) *Subscription[T] {
	end := b.end.Get(tx)
	if end == nil {
		end = new(tvar.Var[*broadcastItem[T]])
		b.end.Set(tx, end)
	}
	return &Subscription[T]{tvar.New(end), &b.closed}
}

// Put gives v to all subscriptions. It returns [ErrClosed] once the broadcast is
// closed.
func (b *Broadcast[T]) Put(tx *stm.Tx, v T) error {
	if b.closed.Get(tx) {
		return ErrClosed
	}
	if end := b.end.Get(tx); end != nil {
		item := &broadcastItem[T]{v, new(tvar.Var[*broadcastItem[T]])}
		end.Set(tx, item)
		b.end.Set(tx, item.next)
	}
	return nil
}

// Close makes puts fail, and each subscription's takes too once it has had every
// item. Closing twice is fine.
func (b *Broadcast[T]) Close(tx *stm.Tx) { b.closed.Set(tx, true) }

// Closed reports whether the broadcast has been closed.
func (b *Broadcast[T]) Closed(tx *stm.Tx) bool { return b.closed.Get(tx) }

// A Subscription is one reader's place in a [Broadcast]. Goroutines that share
// one share its items, as they would a queue's.
type Subscription[T any] struct {
	place *tvar.Var[*tvar.Var[*broadcastItem[T]]] // holds nil once the subscription is closed
	ended *tvar.Var[bool]                         // the broadcast's closed
}

func (s *Subscription[T]) at(tx *stm.Tx) *tvar.Var[*broadcastItem[T]] {
	if s.place == nil {
		panic("tdata: Subscription belongs to no Broadcast; make it with Subscribe or Clone")
	}
	return s.place.Get(tx)
}

// next returns the next item, or nil. If it may wait, nil means closed.
func (s *Subscription[T]) next(tx *stm.Tx, wait bool) *broadcastItem[T] {
	place := s.at(tx)
	if place == nil {
		return nil
	}
	item := place.Get(tx)
	retry.Unless(tx, item != nil || !wait || s.ended.Get(tx))
	return item
}

// Take returns the next item. It blocks while there is none, and returns
// [ErrClosed] once there will be no more.
func (s *Subscription[T]) Take(tx *stm.Tx) (v T, err error) {
	item := s.next(tx, true)
	if item == nil {
		return v, ErrClosed
	}
	s.place.Set(tx, item.next)
	return item.value, nil
}

// TryTake is [Subscription.Take], but returns false if there is no item.
func (s *Subscription[T]) TryTake(tx *stm.Tx) (v T, ok bool) {
	item := s.next(tx, false)
	if item == nil {
		return v, false
	}
	s.place.Set(tx, item.next)
	return item.value, true
}

// Peek is [Subscription.Take], but does not move on.
func (s *Subscription[T]) Peek(tx *stm.Tx) (v T, err error) {
	if item := s.next(tx, true); item != nil {
		return item.value, nil
	}
	return v, ErrClosed
}

// TryPeek is [Subscription.Peek], but returns false if there is no item.
func (s *Subscription[T]) TryPeek(tx *stm.Tx) (v T, ok bool) {
	if item := s.next(tx, false); item != nil {
		return item.value, true
	}
	return v, false
}

// Clone returns a subscription of its own that starts at the same place.
func (s *Subscription[T]) Clone(tx *stm.Tx) *Subscription[T] {
	return &Subscription[T]{tvar.New(s.at(tx)), s.ended}
}

// Close gives up the items that have not been taken, and all later ones. It is
// needed only for a subscription that stays reachable, or to wake its takers.
func (s *Subscription[T]) Close(tx *stm.Tx) {
	if s.at(tx) != nil {
		s.place.Set(tx, nil)
	}
}

package tdata

import (
	"github.com/tandem/tandem/retry"
	"github.com/tandem/tandem/stm"
	"github.com/tandem/tandem/tvar"
)

// A Subscription is one reader's place in a [Broadcast].
//
// Goroutines may share one, and then share its items. But each item wakes all of them
// that wait, so for many workers have one goroutine move the items to a [Queue], which
// wakes about one.
type Subscription[T any] struct {
	source *Broadcast[T]
	place  *tvar.Var[*place[T]] // holds nil once the subscription is closed
}

func (s *Subscription[T]) at(tx *stm.Tx) *place[T] {
	if s.source == nil {
		panic("tdata: Subscription belongs to no Broadcast; make it with Subscribe or Clone")
	}
	return s.place.Get(tx)
}

func (s *Subscription[T]) moveTo(tx *stm.Tx, p *place[T]) {
	s.source.moveReader(tx, s.at(tx), p)
	s.place.Set(tx, p)
}

// next returns the next item, or nil. If it may wait, nil means closed.
func (s *Subscription[T]) next(tx *stm.Tx, wait bool) *broadcastItem[T] {
	p := s.at(tx)
	if p == nil {
		return nil
	}
	item := p.item.Get(tx)
	retry.Unless(tx, item != nil || !wait || s.source.closed.Get(tx))
	return item
}

// Take returns the next item. It blocks while there is none, and returns
// [ErrClosed] once there will be no more.
func (s *Subscription[T]) Take(tx *stm.Tx) (v T, err error) {
	item := s.next(tx, true)
	if item == nil {
		return v, ErrClosed
	}
	s.moveTo(tx, item.next)
	return item.value, nil
}

// TryTake is [Subscription.Take], but returns false if there is no item.
func (s *Subscription[T]) TryTake(tx *stm.Tx) (v T, ok bool) {
	item := s.next(tx, false)
	if item == nil {
		return v, false
	}
	s.moveTo(tx, item.next)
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

// Len returns the number of items that have not been taken, which is 0 once the
// subscription is closed, and in a snapshot from before its Subscribe. It costs O(1), and
// conflicts with every put.
func (s *Subscription[T]) Len(tx *stm.Tx) int {
	p := s.at(tx)
	if p == nil {
		return 0
	}
	end := s.source.end().Get(tx)
	return int(max(end.number, p.number) - p.number)
}

// Clone returns a subscription of its own that starts at the same place.
func (s *Subscription[T]) Clone(tx *stm.Tx) *Subscription[T] {
	p := s.at(tx)
	return s.source.subscribeAt(tx, p)
}

// Close gives up the items that have not been taken, and all later ones. Unless the
// broadcast is bounded, it is needed only for a subscription that stays reachable, or
// to wake its takers.
func (s *Subscription[T]) Close(tx *stm.Tx) {
	if s.at(tx) != nil {
		s.moveTo(tx, nil)
	}
}

package tdata

import (
	"github.com/tandem/tandem/retry"
	"github.com/tandem/tandem/stm"
	"github.com/tandem/tandem/tvar"
)

// A Promise is settled once, with a value or an error, and can then be read any
// number of times.
//
// Every operation costs O(1), and only the one that settles it conflicts with
// any other. It wakes all who wait, in no promised order.
type Promise[T any] struct{ result tvar.Var[*settlement[T]] }

type settlement[T any] struct {
	value T
	err   error
}

// Resolve settles the promise with v. If it was settled already, Resolve does
// nothing and returns false.
func (p *Promise[T]) Resolve(tx *stm.Tx, v T) bool { return p.settle(tx, settlement[T]{value: v}) }

// Reject is [Promise.Resolve] for an error, which must not be nil.
func (p *Promise[T]) Reject(tx *stm.Tx, err error) bool {
	if err == nil {
		panic("tdata: Reject with a nil error; use Resolve to settle a Promise with a value")
	}
	return p.settle(tx, settlement[T]{err: err})
}

func (p *Promise[T]) settle(tx *stm.Tx, s settlement[T]) bool {
	if p.Settled(tx) {
		return false
	}
	p.result.Set(tx, &s)
	return true
}

// Get returns the value or the error. It blocks until the promise is settled.
func (p *Promise[T]) Get(tx *stm.Tx) (T, error) {
	s := p.result.Get(tx)
	retry.Unless(tx, s != nil)
	return s.value, s.err
}

// Settled reports whether [Promise.Get] would return without blocking.
func (p *Promise[T]) Settled(tx *stm.Tx) bool { return p.result.Get(tx) != nil }

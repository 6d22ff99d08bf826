package tdata

import (
	"fmt"
	"math"

	"github.com/tandem/tandem/retry"
	"github.com/tandem/tandem/stm"
	"github.com/tandem/tandem/tvar"
)

// A Semaphore is a number of permits. The zero Semaphore has none.
//
// Every operation costs O(1), and conflicts with all that change the number. No
// order among waiters is promised, so a large request can be overtaken by small
// ones for ever.
type Semaphore struct {
	initial  int
	released tvar.Var[int] // less those acquired
}

// NewSemaphore returns a semaphore with so many permits. Like the methods, it
// panics if the number is negative.
func NewSemaphore(permits int) *Semaphore {
	checkPermits(permits)
	return &Semaphore{initial: permits}
}

// Acquire takes n permits. It blocks until there are that many.
func (s *Semaphore) Acquire(tx *stm.Tx, n int) { retry.Unless(tx, s.TryAcquire(tx, n)) }

// TryAcquire is [Semaphore.Acquire], but returns false instead of blocking.
func (s *Semaphore) TryAcquire(tx *stm.Tx, n int) bool {
	checkPermits(n)
	left := s.Available(tx) - n
	if left >= 0 {
		s.released.Set(tx, left-s.initial)
	}
	return left >= 0
}

// Release adds n permits. They need not have been acquired before.
func (s *Semaphore) Release(tx *stm.Tx, n int) {
	checkPermits(n)
	have := s.Available(tx)
	if n > math.MaxInt-have {
		panic(fmt.Sprintf("tdata: releasing %d permits on top of %d overflows an int; release only what is needed", n, have))
	}
	s.released.Set(tx, have+n-s.initial)
}

// Available returns the number of permits that can be acquired.
func (s *Semaphore) Available(tx *stm.Tx) int { return s.initial + s.released.Get(tx) }

func checkPermits(n int) {
	if n < 0 {
		panic(fmt.Sprintf("tdata: negative number of permits, %d; pass 0 or more", n))
	}
}

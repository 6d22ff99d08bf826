package tdata

import (
	"context"
	"fmt"
	"math"

	"github.com/tandem/tandem/retry"
	"github.com/tandem/tandem/stm"
	"github.com/tandem/tandem/tvar"
)

// A Semaphore is a number of permits. The zero Semaphore has none.
//
// Every operation costs O(1), and conflicts with all that change the number. Callers of
// Acquire proceed in no promised order, and small requests can keep a large one waiting
// for ever. [Semaphore.AcquireContext] is served in order, and before them.
//
// So one transaction must not give permits back and acquire others: while anybody is in
// line it blocks, its Release never takes effect, and the line may wait for just those
// permits. Release the difference, or use two transactions.
//
// A semaphore does not know how many permits it will ever have. A request for more waits
// until it is cancelled, and in AcquireContext holds up all other requests meanwhile. If the
// size comes from outside the program, refuse it, or take the work in smaller pieces.
type Semaphore struct {
	initial int
	change  tvar.Var[int] // the permits released minus those acquired or reduced
	line    line
}

// NewSemaphore returns a semaphore with so many permits. Like the methods, it
// panics if the number is negative.
func NewSemaphore(permits int) *Semaphore {
	checkPermits(permits)
	return &Semaphore{initial: permits}
}

// Acquire takes n permits. It blocks until there are that many, and no caller of
// [Semaphore.AcquireContext] is waiting.
func (s *Semaphore) Acquire(tx *stm.Tx, n int) { retry.Unless(tx, s.TryAcquire(tx, n)) }

// TryAcquire is [Semaphore.Acquire], but returns false instead of blocking.
func (s *Semaphore) TryAcquire(tx *stm.Tx, n int) bool {
	checkPermits(n)
	return s.line.isEmpty(tx) && s.seize(tx, n)
}

// AcquireContext takes n permits, outside any transaction. Its callers are served first
// come first served, so a large request is not starved, and a release wakes only the first.
// If ctx ends the wait, it returns ctx.Err(), takes nothing, and lets those behind it go.
func (s *Semaphore) AcquireContext(ctx context.Context, n int) error {
	checkPermits(n)
	return s.line.await(ctx, func(tx *stm.Tx) bool { return s.seize(tx, n) })
}

func (s *Semaphore) seize(tx *stm.Tx, n int) bool {
	enough := n <= s.Available(tx)
	if enough {
		s.add(tx, -n)
	}
	return enough
}

// Release adds n permits. They need not have been acquired before. They first pay off what
// [Semaphore.Reduce] has left owing.
func (s *Semaphore) Release(tx *stm.Tx, n int) {
	checkPermits(n)
	have := s.Available(tx)
	if n > math.MaxInt-have {
		panic(fmt.Sprintf("tdata: releasing %d permits on top of %d overflows an int; release only what is needed", n, have))
	}
	s.add(tx, n)
}

// Reduce takes n permits away, to lower a limit while permits are held. It never blocks, and
// does not wait for the line. What is not available is owed, and later releases pay that off.
func (s *Semaphore) Reduce(tx *stm.Tx, n int) {
	checkPermits(n)
	if s.balance(tx) < math.MinInt+n {
		panic(fmt.Sprintf("tdata: owing %d more permits overflows an int; reduce by no more than was given", n))
	}
	s.add(tx, -n)
}

// Available returns the number of permits that nobody holds, which is 0 while any are owed.
// Callers that wait in [Semaphore.AcquireContext] come first, so TryAcquire may fail although
// there are enough.
func (s *Semaphore) Available(tx *stm.Tx) int { return max(0, s.balance(tx)) }

// Waiting returns the number of callers that wait in [Semaphore.AcquireContext], and conflicts
// with each that begins or ends its wait. A transaction that is blocked in Acquire has written
// nothing, and so is not counted.
func (s *Semaphore) Waiting(tx *stm.Tx) int { return s.line.len(tx) }

// balance is negative while permits are owed.
func (s *Semaphore) balance(tx *stm.Tx) int { return s.initial + s.change.Get(tx) }

func (s *Semaphore) add(tx *stm.Tx, n int) { s.change.Set(tx, s.change.Get(tx)+n) }

func checkPermits(n int) {
	if n < 0 {
		panic(fmt.Sprintf("tdata: negative number of permits, %d; pass 0 or more", n))
	}
}

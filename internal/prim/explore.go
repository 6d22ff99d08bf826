//go:build stmexplore

package prim

import (
	"context"
	"time"

	"github.com/tandem/tandem/internal/check/explore"
)

// Only one thread runs at a time here, so plain fields do. Each operation first
// lets the scheduler switch.

// Scale is 0, which shrinks the engine's thresholds.
const Scale = 0

type atomic[T comparable] struct{ v T }

func (a *atomic[T]) Load() T {
	explore.Step()
	return a.v
}

func (a *atomic[T]) Store(v T) { a.Swap(v) }

func (a *atomic[T]) Swap(v T) (old T) {
	explore.Write()
	old, a.v = a.v, v
	return old
}

func (a *atomic[T]) CompareAndSwap(old, v T) bool {
	explore.Write()
	if a.v != old {
		return false
	}
	a.v = v
	return true
}

type (
	// Bool is an atomic flag.
	Bool struct{ atomic[bool] }
	// Uint64 is an atomic word.
	Uint64 struct{ atomic[uint64] }
	// Pointer is an atomic pointer.
	Pointer[T any] struct{ atomic[*T] }
)

// And clears the bits that mask lacks.
func (u *Uint64) And(mask uint64) {
	explore.Write()
	u.v &= mask
}

// Add adds n, and returns the sum.
func (u *Uint64) Add(n uint64) uint64 {
	explore.Write()
	u.v += n
	return u.v
}

// A Mutex is a lock that any thread may unlock.
type Mutex struct{ held bool }

// Lock waits for m.
func (m *Mutex) Lock() {
	explore.Step()
	explore.Await(func() bool { return !m.held })
	m.held = true
}

// Unlock frees m.
func (m *Mutex) Unlock() {
	explore.Write()
	if !m.held {
		panic("prim: unlock of an unlocked mutex")
	}
	m.held = false
}

// An RWMutex is a Mutex whose readers only wait until it is free.
type RWMutex struct{ Mutex }

// RLock waits for m.
func (m *RWMutex) RLock() {
	explore.Step()
	explore.Await(func() bool { return !m.held })
}

// RUnlock does nothing, since the engine never locks an RWMutex that has had a reader.
func (*RWMutex) RUnlock() {}

// A Cond is sync.Cond: a waiter has its place in line before it unlocks L.
type Cond struct {
	L interface {
		Lock()
		Unlock()
	}
	waits, signals int
}

// Wait parks the thread until a Signal.
func (c *Cond) Wait() {
	explore.Step()
	c.waits++
	ticket := c.waits
	c.L.Unlock()
	explore.Await(func() bool { return c.signals >= ticket })
	c.L.Lock()
}

// Signal wakes the oldest waiter, if there is one.
func (c *Cond) Signal() {
	explore.Write()
	c.signals = min(c.signals+1, c.waits)
}

// A Pool reuses objects as soon as it can, which is when reuse is most dangerous.
type Pool struct {
	New  func() any
	free []any
}

// Get returns the object that was put last, or a new one.
func (p *Pool) Get() (x any) {
	last := len(p.free) - 1
	if last < 0 && p.New == nil {
		return nil
	} else if last < 0 {
		return p.New()
	}
	x, p.free = p.free[last], p.free[:last]
	return x
}

// Put keeps x.
func (p *Pool) Put(x any) { p.free = append(p.free, x) }

// Yield waits until another thread has written something.
func Yield() { explore.AwaitWrite() }

// Now stands still, as it does in a synctest bubble.
func Now() time.Duration { return 0 }

// GoroutineID tells threads apart.
func GoroutineID() uint64 { return explore.ThreadID() }

// A Bell wakes one thread that may also be cancelled.
type Bell = *bell

type bell struct{ rung bool }

// NewBell returns a bell.
func NewBell() Bell { return new(bell) }

func (b *bell) Ring() {
	explore.Write()
	if b.rung {
		panic("prim: a bell rang twice")
	}
	b.rung = true
}

func (b *bell) Wait(done <-chan struct{}) bool {
	explore.Step()
	explore.Await(func() bool { return b.rung || isClosed(done) })
	if !b.rung || isClosed(done) && explore.Choose(2) == 1 {
		return false
	}
	b.rung = false
	return true
}

// IsClosed polls a channel that is only ever closed.
func IsClosed(done <-chan struct{}) bool {
	explore.Step()
	return isClosed(done)
}

// IntN is a choice that the scheduler explores.
func IntN(n int) int { return explore.Choose(n) }

// Shuffle is a series of choices that the scheduler explores.
func Shuffle(order []int32) {
	for i := 1; i < len(order); i++ {
		j := explore.Choose(i + 1)
		order[i], order[j] = order[j], order[i]
	}
}

// OnDone runs f on a thread of its own once ctx is done.
func OnDone(ctx context.Context, f func()) (stop func() bool) {
	cancel := explore.When(func() bool { return ctx.Err() != nil }, f)
	return func() bool {
		explore.Step()
		if ctx.Err() != nil {
			return false
		}
		cancel()
		return true
	}
}

// OnDeadline is not modelled. A deadline ends a wait just as a context does.
func OnDeadline(time.Time, func()) (stop func() bool) {
	panic("prim: scenarios cannot use deadlines; cancel a context instead")
}

// Broadcast wakes all waiters.
func (c *Cond) Broadcast() {
	explore.Write()
	c.signals = c.waits
}

func (*bell) Chan() <-chan struct{} { return nil }

// Poll is no step, since the scheduler calls it.
func (b *bell) Poll() (rang bool) {
	if b != nil {
		rang, b.rung = b.rung, false
	}
	return rang
}

// Select has the scheduler poll between steps. So, as in Go, a case fires as soon as it can,
// and its thread may learn of that much later. Channels that carry values need a buffer.
func Select(_ func(), poll func() bool) {
	explore.Write()
	fired := false
	explore.Await(func() bool {
		fired = fired || poll()
		return fired
	})
}

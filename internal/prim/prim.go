//go:build !stmexplore

package prim

import (
	"bytes"
	"context"
	"math/bits"
	"math/rand/v2"
	"runtime"
	"strconv"
	"sync"
	"sync/atomic"
	"time"
)

type (
	// Bool is an atomic flag.
	Bool = atomic.Bool
	// Uint64 is an atomic word.
	Uint64 = atomic.Uint64
	// Pointer is an atomic pointer.
	Pointer[T any] = atomic.Pointer[T]
	// Mutex is a lock that any goroutine may unlock.
	Mutex = sync.Mutex
	// RWMutex is a lock at which any number of goroutines can wait, to be woken together.
	RWMutex = sync.RWMutex
	// Cond parks a goroutine.
	Cond = sync.Cond
	// Pool keeps objects for reuse.
	Pool = sync.Pool
)

// Scale multiplies the engine's thresholds. Exploration sets it to 0.
const Scale = 1

// Yield lets other goroutines run, so that what the caller polls can change.
func Yield() { runtime.Gosched() }

var epoch = time.Now()

// Now returns a reading of the monotonic clock, or of the synctest bubble's.
func Now() time.Duration { return time.Since(epoch) }

// GoroutineID parses a stack trace's first line: "goroutine 7 [running]:". It takes
// microseconds, and returns 0 if the format is not that.
func GoroutineID() uint64 {
	var buf [64]byte
	trace := bytes.TrimPrefix(buf[:runtime.Stack(buf[:], false)], []byte("goroutine "))
	number, _, _ := bytes.Cut(trace, []byte(" "))
	id, _ := strconv.ParseUint(string(number), 10, 64)
	return id
}

// A Bell wakes one goroutine that may also be cancelled.
type Bell chan struct{}

// NewBell returns a bell, which belongs to the caller's synctest bubble.
func NewBell() Bell { return make(Bell, 1) }

// Ring ends one Wait. Each ring must be waited for before the next.
func (b Bell) Ring() { b <- struct{}{} }

// Wait returns true once b has rung, or false once done is closed.
func (b Bell) Wait(done <-chan struct{}) bool {
	select {
	case <-b:
		return true
	case <-done:
		return false
	}
}

// IsClosed polls a channel that is only ever closed.
func IsClosed(done <-chan struct{}) bool { return isClosed(done) }

// IntN returns a random number in [0, n).
func IntN(n int) int {
	if Gated() {
		if actor := CurrentActor(); actor != nil {
			return actor.IntN(n)
		}
	}
	return rand.IntN(n)
}

// Shuffle puts order in a random order. One random word serves several swaps, for as long
// as 32 of its bits are to spare, which keeps any bias below one part in 2³².
func Shuffle(order []int32) {
	if InScenario() {
		for i := 1; i < len(order); i++ {
			j := IntN(i + 1)
			order[i], order[j] = order[j], order[i]
		}
		return
	}
	var word, j uint64
	spare := 0
	for i := 1; i < len(order); i++ {
		spare -= bits.Len(uint(i))
		if spare < 0 {
			word, spare = rand.Uint64(), 32-bits.Len(uint(i))
		}
		j, word = bits.Mul64(word, uint64(i+1))
		order[i], order[j] = order[j], order[i]
	}
}

// OnDone runs f on a goroutine of its own once ctx is done.
func OnDone(ctx context.Context, f func()) (stop func() bool) {
	return context.AfterFunc(ctx, f)
}

// OnDeadline runs f on a goroutine of its own once t has passed.
func OnDeadline(t time.Time, f func()) (stop func() bool) {
	return time.AfterFunc(time.Until(t), f).Stop
}

// Chan returns the channel from which a select of the caller's own can take b's ring.
func (b Bell) Chan() <-chan struct{} { return b }

// Poll takes b's ring, if it has rung.
func (b Bell) Poll() bool { return isClosed(b) }

// Select calls block, which waits in a select. Exploration calls poll instead, which must
// try the same cases without waiting, and report whether one has fired.
func Select(block func(), _ func() bool) { block() }

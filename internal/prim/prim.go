//go:build !stmexplore

package prim

import (
	"context"
	"math/rand/v2"
	"runtime"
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
	// Cond parks a goroutine.
	Cond = sync.Cond
	// Map is a concurrent map.
	Map = sync.Map
	// Pool keeps objects for reuse.
	Pool = sync.Pool
)

// Scale multiplies the engine's thresholds. Exploration sets it to 0.
const Scale = 1

// Yield lets other goroutines run, so that what the caller polls can change.
func Yield() { runtime.Gosched() }

// IntN returns a random number in [0, n).
func IntN(n int) int { return rand.IntN(n) }

// OnDone runs f on a goroutine of its own once ctx is done.
func OnDone(ctx context.Context, f func()) (stop func() bool) {
	return context.AfterFunc(ctx, f)
}

// OnDeadline runs f on a goroutine of its own once t has passed.
func OnDeadline(t time.Time, f func()) (stop func() bool) {
	return time.AfterFunc(time.Until(t), f).Stop
}

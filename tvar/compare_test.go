package tvar_test

import (
	"fmt"
	"math"
	"testing"
	"testing/synctest"

	"github.com/stretchr/testify/assert"

	"github.com/tandem/tandem/internal/check/testkit"
	"github.com/tandem/tandem/retry"
	"github.com/tandem/tandem/stm"
	"github.com/tandem/tandem/tvar"
)

// A lock that is free is taken without a transaction. If the swap fails, for whatever
// reason, a transaction waits for it.
func ExampleTryCompareAndSwap() {
	var held tvar.Var[bool]
	lock := func() {
		if !tvar.TryCompareAndSwap(&held, false, true) {
			stm.Atomically(func(tx *stm.Tx) {
				retry.Unless(tx, !held.Get(tx))
				held.Set(tx, true)
			})
		}
	}
	lock()
	go func() {
		fmt.Println("first")
		held.Store(false)
	}()
	lock()
	fmt.Println("second")
	// Output:
	// first
	// second
}

// swaps takes a variable from its zero value through x and y, and back.
func swaps[T comparable](t *testing.T, x, y T) {
	var zero T
	var v tvar.Var[T]
	for _, step := range [][2]T{{zero, x}, {x, y}, {y, zero}} {
		old, next := step[0], step[1]
		assert.False(t, tvar.TryCompareAndSwap(&v, next, next), "%T", x)
		assert.True(t, v.Load() == old, "%T", x)
		assert.True(t, tvar.TryCompareAndSwap(&v, old, next), "%T", x)
		assert.True(t, v.Load() == next, "%T", x)
	}
}

func TestTryCompareAndSwapReplacesOnlyTheOldValue(t *testing.T) {
	swaps(t, int8(-1), 1)
	swaps(t, math.MinInt, 1)
	swaps(t, uint64(math.MaxUint64), 1)
	swaps(t, 0.5, 1.5)
	swaps(t, new(1), new(1))
	swaps(t, struct{ p *int }{new(1)}, struct{ p *int }{new(2)})
	swaps(t, "one", "two")
	swaps(t, [3]int{1}, [3]int{2})
	swaps[any](t, 1, "one")
	assert.False(t, tvar.TryCompareAndSwap(tvar.New(math.NaN()), math.NaN(), 1))
}

func TestTryCompareAndSwapIsACommitToWaitersRivalsAndSnapshots(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		v, runs := tvar.New(1), 0
		waiter := testkit.StartTx(func(tx *stm.Tx) { retry.Unless(tx, v.Get(tx) == 2) })
		stm.Snapshot(func(tx *stm.Tx) {
			assert.True(t, tvar.TryCompareAndSwap(v, 1, 2))
			assert.Equal(t, 1, v.Get(tx))
		})
		assert.True(t, waiter.Done())
		stm.Atomically(func(tx *stm.Tx) {
			v.Set(tx, v.Get(tx)+10)
			runs++
			if runs == 1 {
				testkit.Elsewhere(func() { assert.True(t, tvar.TryCompareAndSwap(v, 2, 3)) })
			}
		})
		assert.Equal(t, 13, v.Load())
	})
}

func TestTryCompareAndSwapFailsAtOnceWhileAProtectedRunHoldsTheVariable(t *testing.T) {
	var v tvar.Var[int]
	stm.Atomically(func(tx *stm.Tx) {
		testkit.LoseUntilProtected(tx)
		v.Get(tx)
		testkit.Elsewhere(func() { assert.False(t, tvar.TryCompareAndSwap(&v, 0, 1)) })
	})
	assert.True(t, tvar.TryCompareAndSwap(&v, 0, 1))
}

func TestTryCompareAndSwapLosesNoUpdate(t *testing.T) {
	const each = 40_000 / testkit.Slowdown
	var v tvar.Var[int]
	testkit.Parallel(4, func(int) {
		for range each {
			if n := v.Load(); !tvar.TryCompareAndSwap(&v, n, n+1) {
				v.Update(func(n int) int { return n + 1 })
			}
		}
	})
	assert.Equal(t, 4*each, v.Load())
}

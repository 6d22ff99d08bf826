package stm_test

import (
	"context"
	"runtime"
	"sync"
	"testing"
	"testing/synctest"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tandem/tandem/internal/check/testkit"
	"github.com/tandem/tandem/internal/engine"
	"github.com/tandem/tandem/retry"
	"github.com/tandem/tandem/stm"
	"github.com/tandem/tandem/tvar"
)

// holdReserved returns once a protected transaction has read v. That transaction
// commits when release is called.
func holdReserved(v *tvar.Var[int]) (release func()) {
	return holdReading(func(tx *stm.Tx) { v.Get(tx) })
}

func holdReading(read func(*stm.Tx)) (release func()) {
	holding, released := make(chan struct{}), make(chan struct{})
	var wg sync.WaitGroup
	wg.Go(func() {
		stm.Atomically(func(tx *stm.Tx) {
			testkit.LoseUntilProtected(tx)
			read(tx)
			close(holding)
			<-released
		})
	})
	<-holding
	return func() { close(released); wg.Wait() }
}

func awaitContenders(n int) {
	for engine.Contenders() < n {
		runtime.Gosched()
	}
}

func TestALongTransactionCommitsWithin16Runs(t *testing.T) {
	vars := make([]tvar.Var[int], 10_000)
	for _, stride := range []int{1, 7919} {
		next := 0
		testkit.Hammer(t, func() { next = (next + stride) % len(vars); vars[next].Update(inc) })
	}
	var total tvar.Var[int]
	for range 10 {
		runs := 0
		stm.Atomically(func(tx *stm.Tx) { runs++; total.Set(tx, sum(tx, vars)) })
		assert.LessOrEqual(t, runs, 16)
	}
}

func TestProgressHoldsForABodyThatTouchesNewVariablesOnEachRun(t *testing.T) {
	runs := 0
	stm.Atomically(func(tx *stm.Tx) {
		runs++
		require.LessOrEqual(t, runs, 16)
		testkit.LoseUntilProtected(tx)
	})
	assert.Greater(t, runs, 1)
}

func TestAFirstRunDelaysNobody(t *testing.T) {
	var v tvar.Var[int]
	update := func(tx *stm.Tx) { v.Modify(tx, inc) }
	assert.Equal(t, 2, testkit.Runs(update, update))
	assert.Equal(t, 2, v.Load())
}

func TestAProtectedRunDelaysOnlyWritersOfWhatItRead(t *testing.T) {
	var read, other tvar.Var[int]
	defer holdReserved(&read)()
	stm.Atomically(func(tx *stm.Tx) { other.Set(tx, read.Get(tx)+1) })
	stm.Snapshot(func(tx *stm.Tx) { read.Get(tx) })
	assert.Equal(t, 2, other.Update(inc)+read.Load())
}

// On one core, they also commit in the order in which they are woken.
func TestWritersThatAreKeptOutAreWokenInOrder(t *testing.T) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(1))
	var v tvar.Var[int]
	release := holdReserved(&v)
	var wg sync.WaitGroup
	wg.Go(func() { v.Store(5) })
	awaitContenders(1)
	wg.Go(func() { stm.Atomically(func(tx *stm.Tx) { v.Set(tx, v.Get(tx)*10) }) })
	awaitContenders(2)
	wg.Go(func() { v.Update(inc) })
	awaitContenders(3)
	assert.Zero(t, v.Load())
	release()
	wg.Wait()
	assert.Equal(t, 51, v.Load())
}

func TestAStoreLandsWhileLongTransactionsKeepReservingIt(t *testing.T) {
	var v tvar.Var[int]
	rest := make([]tvar.Var[int], 2000)
	for range 3 {
		testkit.Hammer(t, func() {
			stm.Atomically(func(tx *stm.Tx) { testkit.LoseUntilProtected(tx); v.Get(tx); sum(tx, rest) })
		})
	}
	for i := range 100 {
		awaitContenders(1)
		require.Equal(t, i, v.Swap(i+1))
	}
}

func TestCancellingEndsAWaitForAReservation(t *testing.T) {
	var v tvar.Var[int]
	defer holdReserved(&v)()
	ctx, cancel := context.WithCancel(t.Context())
	go func() { awaitContenders(1); cancel() }()
	err := stm.AtomicallyContext(ctx, func(tx *stm.Tx) error { v.Set(tx, 1); return nil })
	assert.ErrorIs(t, err, context.Canceled)
	assert.Zero(t, v.Load())
	assert.Zero(t, engine.Contenders())
}

func TestReservationsAreGivenUpOnEveryWayOut(t *testing.T) {
	var v tvar.Var[int]
	waysOut(t, func(t *testing.T, fail func(func(*stm.Tx))) {
		fail(func(tx *stm.Tx) { testkit.LoseUntilProtected(tx); v.Get(tx) })
		v.Store(1)
		holdReserved(&v)()
		assert.Equal(t, 1, v.Swap(0))
	})
	testkit.Bubble(t, "retry", func(t *testing.T) {
		call := testkit.StartTx(func(tx *stm.Tx) { testkit.LoseUntilProtected(tx); retry.Unless(tx, v.Get(tx) > 0) })
		v.Store(1)
		assert.True(t, call.Done())
	})
}

func TestProtectionWorksInParallelBubbles(t *testing.T) {
	for range 4 {
		t.Run("bubble", func(t *testing.T) {
			t.Parallel()
			synctest.Test(t, func(t *testing.T) {
				var v tvar.Var[int]
				testkit.Parallel(50, func(int) {
					assert.NoError(t, stm.AtomicallyContext(t.Context(), func(tx *stm.Tx) error {
						testkit.LoseUntilProtected(tx)
						runtime.Gosched()
						v.Modify(tx, inc)
						return nil
					}))
				})
				assert.Equal(t, 50, v.Load())
			})
		})
	}
}

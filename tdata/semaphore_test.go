package tdata_test

import (
	"context"
	"testing"
	"testing/synctest"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/tandem/tandem/internal/check/testkit"
	"github.com/tandem/tandem/stm"
	"github.com/tandem/tandem/tdata"
)

func TestReleasesPayOffWhatReduceLeavesOwing(t *testing.T) {
	testkit.Check(t, func(t *rapid.T) {
		s := tdata.NewSemaphore(3)
		testkit.Model(t, 3, testkit.Same, func(t *rapid.T, tx *stm.Tx, balance *int) {
			switch n := rapid.IntRange(0, 4).Draw(t, "n"); rapid.IntRange(0, 3).Draw(t, "op") {
			case 0:
				s.Reduce(tx, n)
				*balance -= n
			case 1:
				enough := n == 0 || n <= *balance
				require.Equal(t, !enough, testkit.Blocks(tx, func() { s.Acquire(tx, n); *balance -= n }))
			default:
				s.Release(tx, n)
				*balance += n
			}
		}, func(tx *stm.Tx, balance int) { require.Equal(t, max(0, balance), s.Available(tx)) })
	})
}

func TestWaitingCountsTheLineAndReduceDoesNotJoinIt(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s := tdata.NewSemaphore(1)
		ctx, cancel := context.WithCancel(t.Context())
		first := acquire(t.Context(), s, 2)
		acquire(ctx, s, 1)
		step := testkit.StartTx(func(tx *stm.Tx) { s.Acquire(tx, 1) })
		stm.Snapshot(func(tx *stm.Tx) { assert.Equal(t, 2, s.Waiting(tx)) })
		cancel()
		stm.Atomically(func(tx *stm.Tx) { s.Reduce(tx, 3) })
		stm.Atomically(func(tx *stm.Tx) { s.Release(tx, 3) })
		require.False(t, first.Done())
		assert.Equal(t, 1, stm.Eval(s.Waiting))
		stm.Atomically(func(tx *stm.Tx) { s.Release(tx, 2) })
		assert.True(t, first.Done() && step.Done())
		assert.Zero(t, stm.Eval(s.Waiting))
	})
}

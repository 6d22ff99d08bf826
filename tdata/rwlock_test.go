package tdata_test

import (
	"context"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/tandem/tandem/internal/check/testkit"
	"github.com/tandem/tandem/stm"
	"github.com/tandem/tandem/tdata"
)

func TestAnRWLockFollowsItsModel(t *testing.T) {
	testkit.Check(t, func(t *rapid.T) {
		var l tdata.RWLock // the model counts readers, and is -1 for a writer
		testkit.Model(t, 0, testkit.Same, func(t *rapid.T, tx *stm.Tx, m *int) {
			switch op, was := rapid.IntRange(0, 4).Draw(t, "op"), *m; {
			case op == 0:
				require.Equal(t, was != 0, testkit.Blocks(tx, func() { l.Lock(tx); *m = -1 }))
			case op == 1:
				require.Equal(t, was < 0, testkit.Blocks(tx, func() { l.RLock(tx); *m++ }))
			case op == 2 && was < 0:
				l.Downgrade(tx)
				*m = 1
			case op == 2 && was > 0:
				require.Equal(t, was > 1, testkit.Blocks(tx, func() { l.Upgrade(tx); *m = -1 }))
			case was < 0:
				l.Unlock(tx)
				*m = 0
			case was > 0:
				l.RUnlock(tx)
				*m--
			}
		}, func(tx *stm.Tx, m int) {
			if m != 0 {
				require.False(t, l.TryLock(tx))
			}
		})
	})
}

func TestWritersWithAContextGoFirstAndInOrder(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var l tdata.RWLock
		stm.Atomically(l.RLock)
		var order []int
		impatient, cancel := context.WithCancel(t.Context())
		for i, ctx := range []context.Context{impatient, t.Context(), impatient, t.Context(), impatient} {
			testkit.Start(func() {
				if l.LockContext(ctx) == nil {
					order = append(order, i)
					stm.Atomically(l.Unlock)
				}
			})
		}
		reader := testkit.StartTx(l.RLock)
		cancel()
		require.False(t, reader.Done())
		stm.Atomically(l.RUnlock)
		assert.True(t, reader.Done())
		assert.Equal(t, []int{1, 3}, order)
	})
}

func TestACancelledWriterLetsReadersIn(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var l tdata.RWLock
		stm.Atomically(l.RLock)
		ctx, cancel := context.WithCancel(t.Context())
		testkit.Start(func() { assert.ErrorIs(t, l.LockContext(ctx), context.Canceled) })
		reader := testkit.StartTx(l.RLock)
		require.False(t, reader.Done())
		cancel()
		assert.True(t, reader.Done())
	})
}

func TestDowngradeAndUpgradeDoNotWaitForTheLine(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var l tdata.RWLock
		stm.Atomically(l.Lock)
		reader := testkit.Start(func() { assert.NoError(t, l.RLockContext(t.Context())) })
		writer := testkit.Start(func() { assert.NoError(t, l.LockContext(t.Context())) })
		require.False(t, reader.Done())
		require.True(t, testkit.StartTx(l.Downgrade).Done())
		require.True(t, reader.Done())
		upgrade := testkit.StartTx(l.Upgrade)
		require.False(t, upgrade.Done())
		stm.Atomically(l.RUnlock)
		require.True(t, upgrade.Done())
		require.False(t, writer.Done())
		stm.Atomically(l.Unlock)
		assert.True(t, writer.Done())
	})
}

func TestAReaderGetsItsTurnAmongBusyWriters(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		const writers = 3
		var l tdata.RWLock
		var writes atomic.Int64
		ctx, cancel := context.WithCancel(t.Context())
		for range writers {
			testkit.Start(func() {
				for l.LockContext(ctx) == nil {
					time.Sleep(time.Millisecond)
					writes.Add(1)
					stm.Atomically(l.Unlock)
				}
			})
		}
		for range 20 {
			before := writes.Load()
			require.NoError(t, l.RLockContext(t.Context()))
			assert.EqualValues(t, writers, writes.Load()-before)
			synctest.Wait()
			stm.Atomically(l.RUnlock)
		}
		cancel()
		time.Sleep(time.Second)
	})
}

func TestReadersThatAreNeighboursInLineShareTheLock(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var l tdata.RWLock
		stm.Atomically(l.Lock)
		read := func() { assert.NoError(t, l.RLockContext(t.Context())) }
		first, second := testkit.Start(read), testkit.Start(read)
		ctx, cancel := context.WithCancel(t.Context())
		testkit.Start(func() { assert.ErrorIs(t, l.LockContext(ctx), context.Canceled) })
		third := testkit.Start(read)
		stm.Atomically(l.Unlock)
		require.Equal(t, []bool{true, true, false}, []bool{first.Done(), second.Done(), third.Done()})
		cancel()
		assert.True(t, third.Done())
		assert.ErrorIs(t, l.RLockContext(ctx), context.Canceled)
	})
}

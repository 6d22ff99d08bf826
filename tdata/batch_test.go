package tdata_test

import (
	"context"
	"testing"
	"testing/synctest"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tandem/tandem/internal/check/testkit"
	"github.com/tandem/tandem/stm"
	"github.com/tandem/tandem/tdata"
)

func TestWholeOperationsOnAQueueCommitOrCancel(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		q := tdata.NewBoundedQueue[int](1)
		ctx, cancel := context.WithCancel(t.Context())
		testkit.Start(func() { _, err := new(tdata.Queue[int]).TakeContext(ctx); assert.ErrorIs(t, err, context.Canceled) })
		require.NoError(t, q.PutContext(ctx, 1))
		testkit.Start(func() { assert.ErrorIs(t, q.PutContext(ctx, 2), context.Canceled) })
		testkit.Start(func() { assert.NoError(t, q.PutContext(t.Context(), 3)); stm.Atomically(q.Close) })
		cancel()
		synctest.Wait()
		v, err := q.TakeContext(ctx)
		require.ErrorIs(t, err, context.Canceled)
		assert.Zero(t, v)
		for _, want := range []int{1, 3} {
			v, err = q.TakeContext(t.Context())
			require.NoError(t, err)
			assert.Equal(t, want, v)
		}
		_, err = q.TakeContext(t.Context())
		require.ErrorIs(t, err, tdata.ErrClosed)
		assert.ErrorIs(t, q.PutContext(t.Context(), 4), tdata.ErrClosed)
	})
}

func TestOneItemOrOnePlaceWakesAboutOneWaiter(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		const waiters = 200
		empty, full := new(tdata.Queue[int]), tdata.NewBoundedQueue[int](3)
		fillUp(full)
		runs := make(chan struct{}, waiters*waiters)
		for range waiters {
			testkit.StartTx(func(tx *stm.Tx) { runs <- struct{}{}; _, _ = empty.Take(tx) })
			testkit.StartTx(func(tx *stm.Tx) { runs <- struct{}{}; _ = full.Put(tx, 1) })
		}
		for range waiters {
			require.NoError(t, empty.PutContext(t.Context(), 1))
			take(full, 1)
			synctest.Wait()
		}
		assert.Less(t, len(runs), 2*waiters*8)
	})
}

func TestALoopMayChangeTheQueue(t *testing.T) {
	q := tdata.NewBoundedQueue[int](40)
	fillUp(q)
	assert.Equal(t, []int{0, 10, 20, 30}, stm.Eval(func(tx *stm.Tx) (seen []int) {
		for v := range q.All(tx) {
			seen = append(seen, v)
			_, _ = q.TakeUpTo(tx, 10)
			q.TryPut(tx, -1)
		}
		return seen
	}))
}

func TestALoadSeesEveryStoreWhileTheMapGrowsAndShrinks(t *testing.T) {
	var m tdata.Map[int, int]
	const kept, passing = 20, 3000
	next := 0
	testkit.Hammer(t, func() {
		k := kept + next%passing
		next++
		if next/passing%2 == 0 {
			m.Store(k, k)
		} else {
			stm.Atomically(func(tx *stm.Tx) { m.Delete(tx, k) })
		}
	})
	for round := range 10_000 / testkit.Slowdown {
		for k := range kept {
			m.Store(k, round)
			if v, ok := m.Load(k); v != round || !ok {
				require.Fail(t, "a store was lost", "key %d gives %d, %t in round %d", k, v, ok, round)
			}
		}
	}
	_, ok := m.Load(-1)
	assert.False(t, ok)
}

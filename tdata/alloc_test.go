//go:build !race && !stmdebug && !purego

// Under the race detector, sync.Pool drops objects on purpose. Under purego, hashing allocates.

package tdata_test

import (
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/tandem/tandem/stm"
)

func TestAQueueAllocatesSmallItemsInBlocks(t *testing.T) {
	const items = 1600
	for _, size := range []struct{ capacity, backlog int }{{0, 0}, {0, 40}, {1, 0}, {128, 40}, {300, 40}} {
		q := queueOf[int](size.capacity)
		put, take := func(tx *stm.Tx) { q.TryPut(tx, 1000) }, func(tx *stm.Tx) { q.TryTake(tx) }
		for range size.backlog {
			stm.Atomically(put)
		}
		assert.Less(t, testing.AllocsPerRun(3, func() {
			for range items / 2 {
				_ = q.PutContext(t.Context(), 1000)
				_, _ = q.TakeContext(t.Context())
				stm.Atomically(put)
				stm.Atomically(take)
			}
		})/items, 0.1, "%+v", size)
	}
}

func TestDrainAllocatesItsResultOnce(t *testing.T) {
	q := queueOf[int](0)
	fill := func(tx *stm.Tx) {
		for i := range 64 {
			q.TryPut(tx, i)
		}
	}
	assert.LessOrEqual(t, testing.AllocsPerRun(100, func() { stm.Atomically(fill); stm.Eval(q.Drain) }), 64.0/16+1)
}

func TestALoadAndAnOverwriteAllocateNothing(t *testing.T) {
	m := mapOf(2000)
	assert.Zero(t, testing.AllocsPerRun(100, func() { m.Store(7, 1000); m.Load(7); m.Load(-1) }))
}

func TestAWriteToASortedMapAllocatesOnlyItsLeaf(t *testing.T) {
	var m intMap
	setAll(&m, shuffled(1000))
	overwrite := func(tx *stm.Tx) { m.Set(tx, 500, 1) }
	assert.Equal(t, 1.0, testing.AllocsPerRun(100, func() { stm.Atomically(overwrite) }))
}

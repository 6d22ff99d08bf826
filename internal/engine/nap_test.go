package engine

import (
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// blockedAfter returns a transaction whose run has taken these steps and then blocked.
func blockedAfter(steps func(*Tx)) *Tx {
	tx := makeTx().(*Tx)
	tx.attempt(func(tx *Tx) { steps(tx); tx.BlockUnless(false) }, optimistic)
	return tx
}

func TestANapOutlastsAChangeThatIsUndoneAndLeavesNothing(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var v Var[*int]
		first, over := new(1), false
		v.Init(first)
		tx := blockedAfter(func(tx *Tx) { v.Get(tx) })
		go func() { over = tx.nap() }()
		synctest.Wait()
		tx.sleeper.signal() // as a commit would whose value is gone again
		synctest.Wait()
		require.True(t, v.cell.isAwaited())

		v.Swap(new(2))
		synctest.Wait()
		require.True(t, over)
		assert.False(t, v.cell.isAwaited())
		assert.Empty(t, tx.log.list)
		assert.Zero(t, tx.log.list[:1][0].value.ptr)
		assert.Empty(t, tx.sleeper.links)
		assert.Equal(t, link{waiter: &tx.sleeper.waiter}, tx.sleeper.links[:1][0])
	})
}

func TestAWaitThatNeedsMoreIsNoNap(t *testing.T) {
	var x, y Var[int]
	undone := func(tx *Tx) { _, _ = tx.Branch(func(tx *Tx) { x.Set(tx, 1); tx.BlockUnless(false) }) }
	for name, steps := range map[string]func(*Tx){
		"no variable":     func(*Tx) {},
		"two variables":   func(tx *Tx) { x.Get(tx); y.Get(tx) },
		"a read log":      func(tx *Tx) { x.Get(tx); tx.reads.add(&y.cell) },
		"a write":         func(tx *Tx) { x.Set(tx, x.Get(tx)+1) },
		"an undone write": undone,
		"a deadline":      func(tx *Tx) { x.Get(tx); tx.Reached(time.Now().Add(time.Hour)) },
		"a probe":         func(tx *Tx) { x.Get(tx); tx.meter.probe = new(Probe) },
		"a large table":   func(tx *Tx) { x.Get(tx); tx.undo = *spareUndoLogs.get(2 * keptTableSize) },
		"an earlier wait": func(tx *Tx) { x.Get(tx); tx.hasSlept = true },
		"a loss":          func(tx *Tx) { x.Get(tx); tx.losses = 1 },
	} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) { assert.False(t, blockedAfter(steps).nap()) })
		})
	}
}

package tdata_test

import (
	"iter"
	"testing"
	"testing/synctest"

	"github.com/stretchr/testify/assert"

	"github.com/tandem/tandem/internal/check/testkit"
	"github.com/tandem/tandem/retry"
	"github.com/tandem/tandem/stm"
)

// iter.Pull2 runs the iterator on a goroutine of its own, which stmdebug must allow.
func TestABodyMayPullFromAnIterator(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		m := mapOf(20)
		sum := func(tx *stm.Tx) (sum int) {
			next, stop := iter.Pull2(m.All(tx))
			defer stop()
			for _, v, ok := next(); ok; _, v, ok = next() {
				sum += v
			}
			return sum
		}
		stm.Snapshot(func(tx *stm.Tx) { assert.Equal(t, 20, sum(tx)) })
		waiter := testkit.StartTx(func(tx *stm.Tx) { retry.Unless(tx, sum(tx) > 20) })
		assert.False(t, waiter.Done())
		m.Store(7, 2)
		assert.True(t, waiter.Done())
	})
}

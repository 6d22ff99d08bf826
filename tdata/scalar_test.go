package tdata_test

import (
	"errors"
	"math"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/tandem/tandem/internal/check/testkit"
	"github.com/tandem/tandem/stm"
	"github.com/tandem/tandem/tdata"
)

func TestAPromiseFollowsItsModel(t *testing.T) {
	type model struct {
		value int
		err   error
	}
	testkit.Check(t, func(t *rapid.T) {
		var p tdata.Promise[int]
		testkit.Model(t, model{}, testkit.Same, func(t *rapid.T, tx *stm.Tx, m *model) {
			var got model
			require.Equal(t, *m == model{}, testkit.Blocks(tx, func() { got.value, got.err = p.Get(tx) }))
			require.Equal(t, *m, got)
			next, first := model{value: rapid.IntRange(0, 3).Draw(t, "value")}, false
			if next.value == 0 {
				next.err = errors.New("failure")
				first = p.Reject(tx, next.err)
			} else {
				first = p.Resolve(tx, next.value)
			}
			require.Equal(t, *m == model{}, first)
			if first {
				*m = next
			}
		}, func(tx *stm.Tx, m model) { require.Equal(t, m != model{}, p.Settled(tx)) })
	})
}

func TestACounterAndASemaphoreFollowTheirModel(t *testing.T) {
	testkit.Check(t, func(t *rapid.T) {
		var change tdata.Counter
		s := tdata.NewSemaphore(3)
		testkit.Model(t, 3, testkit.Same, func(t *rapid.T, tx *stm.Tx, permits *int) {
			n := rapid.IntRange(-5, 3).Draw(t, "change")
			if n > 0 {
				s.Release(tx, n)
			} else if testkit.Blocks(tx, func() { s.Acquire(tx, -n) }) {
				require.Negative(t, *permits+n)
				return
			}
			change.Add(tx, n)
			*permits += n
			require.GreaterOrEqual(t, *permits, 0)
		}, func(tx *stm.Tx, permits int) {
			require.Equal(t, permits, s.Available(tx))
			require.Equal(t, permits-3, change.Get(tx))
		})
	})
}

func TestAddsSeldomConflictAndAllCount(t *testing.T) {
	var c tdata.Counter
	var used []*stm.Tx // kept alive, so that no later one gets the same address
	add := func(tx *stm.Tx) { c.Add(tx, 1); used = append(used, tx) }
	const trials = 50
	reruns := 0
	for range trials {
		testkit.Heap() // empties the pool of transactions, so that the trials are independent
		reruns += testkit.Runs(add, add) - 1
	}
	assert.Less(t, reruns, trials/2)
	assert.Equal(t, 2*trials, stm.Eval(c.Get))
}

func TestBadArgumentsPanicAndChangeNothing(t *testing.T) {
	s := tdata.NewSemaphore(1)
	var p tdata.Promise[int]
	var l tdata.RWLock
	for words, body := range map[string]func(*stm.Tx){
		"permits, -1":            func(*stm.Tx) { tdata.NewSemaphore(-1) },
		"permits, -2":            func(tx *stm.Tx) { s.Acquire(tx, -2) },
		"permits, -3":            func(tx *stm.Tx) { s.Release(tx, -3) },
		"overflows":              func(tx *stm.Tx) { s.Release(tx, math.MaxInt) },
		"nil error":              func(tx *stm.Tx) { p.Reject(tx, nil) },
		"not locked for writing": l.Unlock,
		"not locked for reading": l.RUnlock,
		"Downgrade of":           l.Downgrade,
		"Upgrade of":             l.Upgrade,
		"permits, -4":            func(tx *stm.Tx) { s.Reduce(tx, -4) },
		"owing 3 more":           func(tx *stm.Tx) { s.Reduce(tx, math.MaxInt); s.Reduce(tx, 3) },
	} {
		testkit.Misuse(t, "tdata", words, func() { stm.Atomically(body) })
	}
	assert.Equal(t, 1, stm.Eval(s.Available))
	assert.False(t, stm.Eval(p.Settled))
	assert.True(t, stm.Eval(l.TryLock))
}

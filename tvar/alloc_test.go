//go:build !race && !stmdebug

// Under the race detector, sync.Pool drops objects on purpose.

package tvar_test

import (
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/tandem/tandem/orelse"
	"github.com/tandem/tandem/stm"
	"github.com/tandem/tandem/tvar"
)

func allocs[T any](x, y T) float64 {
	a, b := tvar.New(x), tvar.New(y)
	return testing.AllocsPerRun(100, func() {
		stm.Atomically(func(tx *stm.Tx) {
			first, second := a.Get(tx), b.Get(tx)
			a.Set(tx, second)
			orelse.First(tx, func(tx *stm.Tx) { b.Set(tx, first) })
		})
		a.Store(b.Swap(stm.Eval(a.Get)))
		a.Update(func(T) T { return b.Load() })
	})
}

func TestWordsAndPointersAllocateNothing(t *testing.T) {
	assert.Zero(t, allocs(1000, 2000))
	assert.Zero(t, allocs(0.5, 1.5))
	assert.Zero(t, allocs(new(1), new(2)))
	assert.Zero(t, allocs(struct{ n int64 }{1000}, struct{ n int64 }{2000}))
}

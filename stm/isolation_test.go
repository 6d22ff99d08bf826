package stm_test

import (
	"context"
	"runtime"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tandem/tandem/internal/check/testkit"
	"github.com/tandem/tandem/internal/engine"
	"github.com/tandem/tandem/orelse"
	"github.com/tandem/tandem/retry"
	"github.com/tandem/tandem/stm"
	"github.com/tandem/tandem/tvar"
)

func TestASlowLoserDoesNotDelayALoserOnOtherVariables(t *testing.T) {
	var theirs, mine tvar.Var[int]
	defer holdReserved(&theirs)()
	stm.Atomically(func(tx *stm.Tx) { testkit.LoseUntilProtected(tx); mine.Modify(tx, inc) })
	assert.Equal(t, 1, mine.Load())
}

func TestAStoreWaitsOnlyForTheBodyThatKeepsItOut(t *testing.T) {
	var v, unrelated tvar.Var[int]
	release := holdReserved(&v)
	defer holdReserved(&unrelated)()
	go func() { awaitContenders(1); release() }()
	assert.Zero(t, v.Swap(1))
}

func TestProtectedRunsInACycleAllCommit(t *testing.T) {
	for _, n := range []int{2, 3, 7} {
		vars := make([]tvar.Var[int], n)
		var holding sync.WaitGroup
		holding.Add(n)
		testkit.Parallel(n, func(i int) {
			meet := sync.OnceFunc(func() { holding.Done(); holding.Wait() })
			runs := 0
			defer func() { assert.LessOrEqual(t, runs, 16) }()
			stm.Atomically(func(tx *stm.Tx) {
				runs++
				testkit.LoseUntilProtected(tx)
				vars[i].Modify(tx, inc)
				meet()
				vars[(i+1)%n].Modify(tx, inc)
			})
		})
		assert.Equal(t, 2*n, stm.Eval(func(tx *stm.Tx) int { return sum(tx, vars) }))
	}
}

func TestProtectedRunsThatKeepCrossingStayWithin16Runs(t *testing.T) {
	vars := make([]tvar.Var[int], 6)
	testkit.Parallel(12, func(id int) {
		for range 50 {
			runs := 0
			stm.Atomically(func(tx *stm.Tx) {
				runs++
				testkit.LoseUntilProtected(tx)
				for i := range vars {
					vars[(id+runs+i*(1+id%2*4))%len(vars)].Modify(tx, inc)
					runtime.Gosched()
				}
			})
			assert.LessOrEqual(t, runs, 16)
		}
	})
	assert.Equal(t, 12*50*len(vars), stm.Eval(func(tx *stm.Tx) int { return sum(tx, vars) }))
}

func TestCancellingAProtectedRunThatWaitsFreesWhatItHolds(t *testing.T) {
	var held, wanted tvar.Var[int]
	defer holdReserved(&wanted)()
	ctx, cancel := context.WithCancel(t.Context())
	go func() { awaitContenders(1); cancel() }()
	assert.ErrorIs(t, stm.AtomicallyContext(ctx, func(tx *stm.Tx) error {
		testkit.LoseUntilProtected(tx)
		held.Set(tx, 5)
		wanted.Set(tx, 5)
		return nil
	}), context.Canceled)
	assert.Equal(t, 1, held.Update(inc))
}

func TestANestedWriteOfWhatTheBodyReadPanics(t *testing.T) {
	var v tvar.Var[int]
	for _, nested := range []func(){
		func() { v.Update(inc) },
		func() { v.Store(7) },
		func() { stm.Atomically(func(tx *stm.Tx) { v.Modify(tx, inc) }) },
		func() { defer v.Store(7); v.Update(inc) },
	} {
		testkit.Misuse(t, "stm", "nested transaction", func() {
			stm.Atomically(func(tx *stm.Tx) { v.Set(tx, v.Get(tx)); nested() })
		})
		v.Store(1)
		assert.Equal(t, 2, v.Update(inc))
		assert.Zero(t, engine.Contenders())
	}
}

func TestACallThatIsDeferredAroundAProtectedBodyIsNotNested(t *testing.T) {
	var v tvar.Var[int]
	release := holdReserved(&v)
	go func() { awaitContenders(1); release() }()
	assert.PanicsWithValue(t, errBoom, func() {
		defer v.Store(1)
		stm.Atomically(func(tx *stm.Tx) { testkit.LoseUntilProtected(tx); explode(tx) })
	})
	assert.Equal(t, 1, v.Load())
}

func TestGoexitFreesAllWhateverDeferredCallsDo(t *testing.T) {
	var read, late tvar.Var[int]
	for _, deferred := range []func(*stm.Tx){
		func(tx *stm.Tx) { late.Modify(tx, inc) },
		func(tx *stm.Tx) { late.Get(tx); retry.Now(tx) },
		func(tx *stm.Tx) { late.Get(tx); _ = retry.Later(tx) },
		func(tx *stm.Tx) { orelse.Try(tx, retry.Now); late.Get(tx) },
	} {
		testkit.Elsewhere(func() {
			stm.Atomically(func(tx *stm.Tx) {
				testkit.LoseUntilProtected(tx)
				defer deferred(tx)
				read.Get(tx)
				runtime.Goexit()
			})
		})
		assert.Zero(t, read.Swap(0)+late.Swap(0))
	}
}

func TestALeftBranchThatBecameReadyFirstWins(t *testing.T) {
	type source func(t *testing.T) (wait func(*stm.Tx), happen func())
	sources := map[string]source{
		"context": func(t *testing.T) (func(*stm.Tx), func()) {
			ctx, cancel := context.WithCancel(t.Context())
			return func(tx *stm.Tx) { retry.UntilDone(tx, ctx) }, cancel
		},
		"deadline": func(*testing.T) (func(*stm.Tx), func()) {
			deadline := time.Now().Add(time.Second)
			return func(tx *stm.Tx) { retry.Until(tx, deadline) }, func() { time.Sleep(time.Second) }
		},
	}
	for name, source := range sources {
		for _, rightWrites := range []bool{true, false} {
			testkit.Bubble(t, name, func(t *testing.T) {
				var job tvar.Var[bool]
				wait, happen := source(t)
				between := sync.OnceFunc(func() { happen(); testkit.Elsewhere(func() { job.Store(true) }) })
				assert.Zero(t, stm.Eval(func(tx *stm.Tx) int {
					return orelse.First(tx, wait, func(tx *stm.Tx) {
						between()
						retry.Unless(tx, job.Get(tx))
						if rightWrites {
							job.Set(tx, false)
						}
					})
				}))
				assert.True(t, job.Load())
			})
		}
		testkit.Bubble(t, name+" on the right", func(t *testing.T) {
			var job tvar.Var[bool]
			wait, happen := source(t)
			between := sync.OnceFunc(func() { testkit.Elsewhere(func() { job.Store(true) }); happen() })
			assert.Zero(t, stm.Eval(func(tx *stm.Tx) int {
				return orelse.First(tx, func(tx *stm.Tx) { retry.Unless(tx, job.Get(tx)) }, func(tx *stm.Tx) { between(); wait(tx) })
			}))
		})
	}
}

func TestTheBoundOnRunsComesBeforeTime(t *testing.T) {
	var v tvar.Var[int]
	runs := 0
	stm.Atomically(func(tx *stm.Tx) {
		runs++
		require.LessOrEqual(t, runs, 16)
		ctx, cancel := context.WithCancel(t.Context())
		defer cancel()
		orelse.Try(tx, func(tx *stm.Tx) { retry.UntilDone(tx, ctx) })
		v.Modify(tx, inc)
	})
	assert.Greater(t, runs, 8)
	assert.Equal(t, 1, v.Load())
}

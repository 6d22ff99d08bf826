package orelse_test

import (
	"errors"
	"fmt"
	"slices"
	"testing"
	"testing/synctest"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/tandem/tandem/internal/check/testkit"
	"github.com/tandem/tandem/orelse"
	"github.com/tandem/tandem/retry"
	"github.com/tandem/tandem/stm"
	"github.com/tandem/tandem/tvar"
)

func whenSet(v *tvar.Var[bool]) func(*stm.Tx) {
	return func(tx *stm.Tx) { retry.Unless(tx, v.Get(tx)) }
}

func nothing(*stm.Tx) {}

func TestABlockedChoiceWaitsOnEveryBranch(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		for want := range 2 {
			var flags [2]tvar.Var[bool]
			var got int
			call := testkit.StartTx(func(tx *stm.Tx) { got = orelse.First(tx, whenSet(&flags[0]), whenSet(&flags[1])) })
			flags[want].Store(true)
			require.True(t, call.Done())
			assert.Equal(t, want, got)
		}
	})
}

func TestAnAbandonedBranchLosesItsWritesAndHooks(t *testing.T) {
	var v tvar.Var[int]
	seen := stm.Eval(func(tx *stm.Tx) int {
		v.Set(tx, 1)
		return orelse.Eval(tx, func(tx *stm.Tx) int {
			v.Set(tx, 2)
			tx.OnCommit(func() { t.Error("the hook ran") })
			retry.Now(tx)
			return -1
		}, v.Get)
	})
	assert.Equal(t, []int{1, 1}, []int{seen, v.Load()})
}

func TestAnAbandonedBranchsReadsAreValidated(t *testing.T) {
	var a, right tvar.Var[bool]
	runs := testkit.Runs(func(tx *stm.Tx) {
		orelse.First(tx, whenSet(&a), func(tx *stm.Tx) { right.Set(tx, true) })
	}, func(tx *stm.Tx) { a.Set(tx, true) })
	assert.Equal(t, 2, runs)
	assert.False(t, right.Load())
}

func TestABranchCanWriteTheOriginalValueBack(t *testing.T) {
	v := tvar.New(1)
	stm.Atomically(func(tx *stm.Tx) {
		original := v.Get(tx)
		v.Set(tx, 2)
		orelse.First(tx, func(tx *stm.Tx) { v.Set(tx, original) })
	})
	assert.Equal(t, 1, v.Load())
}

// Copying the log for each branch would take minutes.
func TestManyAndDeepBranchesFinish(t *testing.T) {
	vars := make([]tvar.Var[int], 50_000)
	branches := make([]func(*stm.Tx), len(vars))
	for i := range vars {
		branches[i] = func(tx *stm.Tx) {
			vars[i].Set(tx, vars[i].Get(tx)+1)
			retry.Unless(tx, i == len(vars)-1)
		}
	}
	var nest func(tx *stm.Tx, depth int)
	nest = func(tx *stm.Tx, depth int) {
		vars[depth].Set(tx, -1)
		retry.Unless(tx, depth < 1000)
		orelse.First(tx, func(tx *stm.Tx) { nest(tx, depth+1) })
	}
	stm.Atomically(func(tx *stm.Tx) {
		for i := range vars {
			vars[i].Set(tx, 1)
		}
		assert.Equal(t, len(vars)-1, orelse.First(tx, branches...))
		assert.False(t, orelse.Try(tx, func(tx *stm.Tx) { nest(tx, 0) }))
	})
	assert.Equal(t, []int{1, 1, 2}, []int{vars[0].Load(), vars[1000].Load(), vars[len(vars)-1].Load()})
}

func TestFairIsUniformAmongTheReadyBranches(t *testing.T) {
	var wins [4]int
	for range 4000 {
		wins[stm.Eval(func(tx *stm.Tx) int { return orelse.Fair(tx, retry.Now, retry.Now, nothing, nothing) })]++
	}
	assert.Equal(t, 4000, wins[2]+wins[3])
	assert.InDelta(t, 2000, wins[2], 250) // eight standard deviations
}

func TestNoBranchesAndARetryInCatchBlockTheEnclosingBranch(t *testing.T) {
	stm.Atomically(func(tx *stm.Tx) {
		assert.Equal(t, 4, orelse.First(tx,
			func(tx *stm.Tx) { orelse.First(tx) },
			func(tx *stm.Tx) { orelse.Fair(tx) },
			func(tx *stm.Tx) { orelse.Eval[int](tx) },
			func(tx *stm.Tx) { _ = orelse.Catch(tx, func(tx *stm.Tx) error { retry.Now(tx); return nil }) },
			nothing))
	})
}

func TestAConflictIsNotTakenForABlockedBranch(t *testing.T) {
	var a, b tvar.Var[int]
	runs := 0
	stm.Atomically(func(tx *stm.Tx) {
		a.Get(tx)
		runs++
		if runs == 1 {
			testkit.Elsewhere(func() { a.Store(1) })
		}
		assert.True(t, orelse.Try(tx, func(tx *stm.Tx) {
			defer func() { _ = recover() }()
			b.Get(tx)
		}))
	})
	assert.Equal(t, 2, runs)
}

func TestANilBranchIsMisuse(t *testing.T) {
	for _, body := range []func(*stm.Tx){
		func(tx *stm.Tx) { orelse.First(tx, nil) },
		func(tx *stm.Tx) { orelse.Eval[int](tx, nil) },
		func(tx *stm.Tx) { _ = orelse.Catch(tx, nil) },
	} {
		testkit.Misuse(t, "orelse", "nil branch", func() { stm.Atomically(body) })
	}
}

// A model copies the whole state where the engine keeps a checkpoint.
type model struct {
	t      *rapid.T
	vars   []tvar.Var[int]
	values []int
	hooks  []int
	ran    []int
	steps  int
}

func (m *model) block(tx *stm.Tx, depth int) {
	for range rapid.IntRange(0, 14).Draw(m.t, "steps") {
		m.steps++
		step, i := m.steps, rapid.IntRange(0, len(m.vars)-1).Draw(m.t, "variable")
		switch kind := rapid.IntRange(0, 9).Draw(m.t, "kind"); {
		case kind == 0:
			tx.OnCommit(func() { m.ran = append(m.ran, step) })
			m.hooks = append(m.hooks, step)
		case kind == 1 && depth < 4:
			m.branch(tx, depth+1)
		default:
			for j := i; j < min(i+kind, len(m.vars)); j++ {
				require.Equal(m.t, m.values[j], m.vars[j].Get(tx))
				m.vars[j].Set(tx, step)
				m.values[j] = step
			}
		}
	}
}

func (m *model) branch(tx *stm.Tx, depth int) {
	values, hooks := slices.Clone(m.values), slices.Clone(m.hooks)
	switch rapid.SampledFrom([]string{"keep", "retry", "error", "panic"}).Draw(m.t, "end") {
	case "keep":
		require.True(m.t, orelse.Try(tx, func(tx *stm.Tx) { m.block(tx, depth) }))
		return
	case "retry":
		require.False(m.t, orelse.Try(tx, func(tx *stm.Tx) { m.block(tx, depth); retry.Now(tx) }))
	case "error":
		require.Error(m.t, orelse.Catch(tx, func(tx *stm.Tx) error { m.block(tx, depth); return assert.AnError }))
	case "panic":
		defer func() {
			if r := recover(); r != "boom" {
				panic(r)
			}
			m.values, m.hooks = values, hooks
		}()
		orelse.Try(tx, func(tx *stm.Tx) { m.block(tx, depth); panic("boom") })
	}
	m.values, m.hooks = values, hooks
}

func TestRandomNestedBranchesMatchAModel(t *testing.T) {
	testkit.Check(t, func(t *rapid.T) {
		m := &model{t: t, vars: make([]tvar.Var[int], 60), values: make([]int, 60)}
		stm.Atomically(func(tx *stm.Tx) { m.branch(tx, 0); m.block(tx, 0) })
		for i := range m.vars {
			require.Equal(t, m.values[i], m.vars[i].Load())
		}
		require.True(t, slices.Equal(m.hooks, m.ran), "hooks %v ran, want %v", m.ran, m.hooks)
	})
}

func ExampleFirst() {
	urgent, normal := tvar.New(0), tvar.New(3)
	takeFrom := func(jobs *tvar.Var[int]) func(*stm.Tx) {
		return func(tx *stm.Tx) {
			retry.Unless(tx, jobs.Get(tx) > 0)
			jobs.Set(tx, jobs.Get(tx)-1)
		}
	}
	branch := stm.Eval(func(tx *stm.Tx) int { return orelse.First(tx, takeFrom(urgent), takeFrom(normal)) })
	fmt.Println(branch, normal.Load())
	// Output: 1 2
}

func ExampleCatch() {
	var balance, refusals tvar.Var[int]
	stm.Atomically(func(tx *stm.Tx) {
		err := orelse.Catch(tx, func(tx *stm.Tx) error {
			balance.Set(tx, -10)
			return errors.New("overdrawn")
		})
		if err != nil {
			refusals.Set(tx, refusals.Get(tx)+1)
		}
	})
	fmt.Println(balance.Load(), refusals.Load())
	// Output: 0 1
}

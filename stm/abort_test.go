package stm_test

import (
	"context"
	"errors"
	"fmt"
	"runtime"
	"runtime/debug"
	"testing"
	"testing/synctest"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tandem/tandem/internal/check/testkit"
	"github.com/tandem/tandem/orelse"
	"github.com/tandem/tandem/retry"
	"github.com/tandem/tandem/stm"
	"github.com/tandem/tandem/tvar"
)

var errBoom = errors.New("boom")

// waysOut runs test once for each way in which a body can fail. The function
// that it passes runs a transaction that does first and then fails in that way.
func waysOut(t *testing.T, test func(t *testing.T, fail func(first func(*stm.Tx)))) {
	t.Run("error", func(t *testing.T) {
		test(t, func(first func(*stm.Tx)) {
			assert.Same(t, errBoom, stm.AtomicallyContext(t.Context(), func(tx *stm.Tx) error { first(tx); return errBoom }))
		})
	})
	t.Run("panic", func(t *testing.T) {
		test(t, func(first func(*stm.Tx)) {
			assert.PanicsWithValue(t, errBoom, func() { stm.Atomically(func(tx *stm.Tx) { first(tx); panic(errBoom) }) })
		})
	})
	t.Run("Goexit", func(t *testing.T) {
		test(t, func(first func(*stm.Tx)) {
			testkit.Elsewhere(func() {
				stm.Atomically(func(tx *stm.Tx) { first(tx); runtime.Goexit() })
				t.Error("Goexit returned")
			})
		})
	})
}

func TestFailureDiscardsWritesAndHooks(t *testing.T) {
	waysOut(t, func(t *testing.T, fail func(func(*stm.Tx))) {
		v := tvar.New(1)
		fail(func(tx *stm.Tx) {
			v.Set(tx, 2)
			tx.OnCommit(func() { t.Error("the hook ran") })
		})
		assert.Equal(t, 2, v.Update(inc))
	})
}

func TestAVariableThatEscapesAFailureHoldsItsInitialValue(t *testing.T) {
	waysOut(t, func(t *testing.T, fail func(func(*stm.Tx))) {
		var escaped *tvar.Var[string]
		fail(func(tx *stm.Tx) {
			escaped = tvar.New("initial")
			escaped.Set(tx, "changed")
		})
		assert.Equal(t, "initial", escaped.Load())
	})
}

func explode(*stm.Tx) { panic(errBoom) }

func TestAPanicKeepsItsStack(t *testing.T) {
	defer func() {
		assert.Contains(t, string(debug.Stack()), "stm_test.explode")
		assert.Same(t, errBoom, recover())
	}()
	stm.Atomically(func(tx *stm.Tx) { orelse.First(tx, explode) })
}

func swallowing(f func()) {
	defer func() { _ = recover() }()
	f()
}

func TestSwallowingAConflictCannotCommitPartOfARun(t *testing.T) {
	var x, y, started, finished tvar.Var[int]
	runs := 0
	err := stm.AtomicallyContext(t.Context(), func(tx *stm.Tx) (err error) {
		defer func() {
			if r := recover(); r != nil {
				err = fmt.Errorf("recovered: %v", r)
			}
		}()
		started.Modify(tx, inc)
		x.Get(tx)
		runs++
		if runs == 1 {
			testkit.Elsewhere(func() { x.Store(1) })
		}
		y.Get(tx)
		finished.Modify(tx, inc)
		return nil
	})
	require.NoError(t, err)
	assert.Equal(t, []int{2, 1, 1}, []int{runs, started.Load(), finished.Load()})
}

func TestSwallowingARetryStillBlocks(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var open tvar.Var[bool]
		var written tvar.Var[int]
		call := testkit.StartTx(func(tx *stm.Tx) {
			written.Modify(tx, inc)
			swallowing(func() { retry.Unless(tx, open.Get(tx)) })
			swallowing(func() { orelse.Try(tx, retry.Now) }) // must not revive the run
		})
		require.False(t, call.Done())
		assert.Zero(t, written.Load())
		open.Store(true)
		assert.True(t, call.Done())
		assert.Equal(t, 1, written.Load())
	})
}

func TestAPanicDuringTheEnginesUnwindingIsNotLost(t *testing.T) {
	var v tvar.Var[int]
	body := func(tx *stm.Tx) {
		defer explode(tx)
		retry.Unless(tx, v.Get(tx) > 0)
	}
	assert.PanicsWithValue(t, errBoom, func() { stm.Atomically(body) })
	assert.PanicsWithValue(t, errBoom, func() { stm.Atomically(func(tx *stm.Tx) { orelse.Try(tx, body) }) })
}

func TestADoneContextDoesNotRunTheBody(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	got, err := stm.EvalContext(ctx, func(*stm.Tx) (int, error) { t.Error("the body ran"); return 1, nil })
	assert.ErrorIs(t, err, context.Canceled)
	assert.Zero(t, got)
}

func TestEvalContextReturnsAResultOnlyWithACommit(t *testing.T) {
	got, err := stm.EvalContext(t.Context(), func(*stm.Tx) (int, error) { return 1, nil })
	require.NoError(t, err)
	assert.Equal(t, 1, got)
	got, err = stm.EvalContext(t.Context(), func(*stm.Tx) (int, error) { return 1, errBoom })
	assert.Same(t, errBoom, err)
	assert.Zero(t, got)
}

func TestCancellingEndsARunOfConflicts(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	var v tvar.Var[int]
	err := stm.AtomicallyContext(ctx, func(tx *stm.Tx) error {
		v.Set(tx, v.Get(tx)+100)
		testkit.Elsewhere(func() { v.Update(inc) })
		cancel()
		return nil
	})
	assert.ErrorIs(t, err, context.Canceled)
	assert.Equal(t, 1, v.Load())
}

func TestMisusePanicsAndLeavesVariablesUsable(t *testing.T) {
	var v tvar.Var[int]
	var stale *stm.Tx
	var noContext context.Context
	end := func() { stm.Atomically(func(tx *stm.Tx) { stale = tx }) }
	for _, c := range []struct {
		words string
		do    func()
	}{
		{"nil body", func() { stm.Atomically(nil) }},
		{"nil body", func() { stm.Eval[int](nil) }},
		{"nil body", func() { stm.Snapshot(nil) }},
		{"nil body", func() { _ = stm.AtomicallyContext(t.Context(), nil) }},
		{"nil body", func() { _, _ = stm.EvalContext[int](t.Context(), nil) }},
		{"nil context", func() { _ = stm.AtomicallyContext(noContext, func(*stm.Tx) error { return nil }) }},
		{"nil hook", func() { stm.Atomically(func(tx *stm.Tx) { v.Set(tx, -1); tx.OnCommit(nil) }) }},
		{"nil transaction", func() { v.Get(nil) }},
		{"nil transaction", func() { v.Set(nil, 1) }},
		{"nil transaction", func() { retry.Unless(nil, true) }},
		{"nil transaction", func() { orelse.First(nil) }},
		{"after its body returned", func() { end(); v.Get(stale) }},
		{"after its body returned", func() { end(); v.Set(stale, -1) }},
		{"after its body returned", func() { end(); stale.OnCommit(func() {}) }},
		{"after its body returned", func() { stm.Atomically(func(tx *stm.Tx) { tx.OnCommit(func() { v.Get(tx) }) }) }},
		{"write in a Snapshot", func() { stm.Snapshot(func(tx *stm.Tx) { v.Set(tx, -1) }) }},
		{"retry in a Snapshot", func() { stm.Snapshot(retry.Now) }},
		{"retry in a Snapshot", func() { stm.Snapshot(func(tx *stm.Tx) { orelse.Try(tx, retry.Now) }) }},
		{"wait for ever", func() { stm.Atomically(retry.Now) }},
		{"wait for ever", func() { stm.Atomically(func(tx *stm.Tx) { v.Set(tx, -1); retry.Unless(tx, v.Get(tx) > 0) }) }},
		{"wait for ever", func() { stm.Atomically(func(tx *stm.Tx) { retry.UntilDone(tx, context.Background()) }) }},
	} {
		before := v.Load()
		testkit.Misuse(t, "stm", c.words, c.do)
		assert.Equal(t, before+1, v.Update(inc))
	}
}

package stm_test

import (
	"errors"
	"testing"
	"testing/synctest"

	"github.com/stretchr/testify/assert"

	"github.com/tandem/tandem/retry"
	"github.com/tandem/tandem/stm"
	"github.com/tandem/tandem/tvar"
)

// checkEval has Eval return want from a first run, from a run with a hook, and after a wait
// whose run has returned something else.
func checkEval[T any](t *testing.T, want, other T) {
	t.Helper()
	synctest.Test(t, func(t *testing.T) {
		var ready tvar.Var[bool]
		body := func(tx *stm.Tx) T {
			if !ready.Get(tx) {
				_ = retry.Later(tx)
				return other
			}
			return want
		}
		go func() { synctest.Wait(); ready.Store(true) }()
		assert.Equal(t, want, stm.Eval(body))
		assert.Equal(t, want, stm.Eval(body))
		assert.Equal(t, want, stm.Eval(func(tx *stm.Tx) T { tx.OnCommit(func() {}); return want }))
	})
}

// Go returns these in different places: nowhere, in two kinds of register, and on the stack.
func TestEvalReturnsTheCommittedResultOfAnyType(t *testing.T) {
	checkEval(t, struct{}{}, struct{}{})
	checkEval(t, 1, 2)
	checkEval(t, 1.5, 2.5)
	checkEval(t, errors.ErrUnsupported, nil)
	checkEval(t, [40]string{39: "last"}, [40]string{"first"})
}

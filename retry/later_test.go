package retry_test

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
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

func TestLaterBlocksWhateverTheBodyDoesNext(t *testing.T) {
	var other tvar.Var[int]
	for name, block := range map[string]func(*stm.Tx) error{
		"returns it":        retry.Later,
		"wraps it":          func(tx *stm.Tx) error { return fmt.Errorf("no stock: %w", retry.Later(tx)) },
		"drops it":          func(tx *stm.Tx) error { _ = retry.Later(tx); return nil },
		"returns another":   func(tx *stm.Tx) error { _ = retry.Later(tx); return errors.ErrUnsupported },
		"takes a step":      func(tx *stm.Tx) error { _ = retry.Later(tx); other.Get(tx); panic("the step returned") },
		"is inside a Catch": func(tx *stm.Tx) error { panic(orelse.Catch(tx, retry.Later)) },
	} {
		testkit.Bubble(t, name, func(t *testing.T) {
			var open tvar.Var[bool]
			var runs tvar.Var[int]
			call := testkit.Start(func() {
				assert.NoError(t, stm.AtomicallyContext(t.Context(), func(tx *stm.Tx) error {
					runs.Set(tx, runs.Get(tx)+1)
					if !open.Get(tx) {
						tx.OnCommit(func() { t.Error("the hook ran") })
						return block(tx)
					}
					return nil
				}))
			})
			require.False(t, call.Done())
			open.Store(true)
			assert.True(t, call.Done())
			assert.Equal(t, 1, runs.Load())
		})
	}
}

func TestLaterAbandonsOnlyItsBranch(t *testing.T) {
	var v tvar.Var[int]
	assert.Equal(t, "right", stm.Eval(func(tx *stm.Tx) string {
		return orelse.Eval(tx,
			func(tx *stm.Tx) string { v.Set(tx, 1); _ = retry.Later(tx); return "left" },
			func(*stm.Tx) string { return "right" })
	}))
	assert.Zero(t, v.Load())
}

func TestLaterIsMisuseWhereNowIs(t *testing.T) {
	later := func(tx *stm.Tx) { _ = retry.Later(tx) }
	testkit.Misuse(t, "stm", "retry in a Snapshot", func() { stm.Snapshot(later) })
	testkit.Misuse(t, "stm", "wait for ever", func() { stm.Atomically(later) })
	testkit.Misuse(t, "stm", "nil transaction", func() { later(nil) })
}

func TestReturningTheErrorOfABranchThatHasEndedIsMisuse(t *testing.T) {
	testkit.Misuse(t, "retry", "after its branch had ended", func() {
		_ = stm.AtomicallyContext(t.Context(), func(tx *stm.Tx) (err error) {
			orelse.Try(tx, func(tx *stm.Tx) { err = retry.Later(tx) })
			return fmt.Errorf("no stock: %w", err)
		})
	})
}

func TestReturningTheErrorOfAnEarlierRunIsMisuse(t *testing.T) {
	for _, wrap := range []func(error) error{
		func(err error) error { return err },
		func(err error) error { return errors.Join(errors.ErrUnsupported, fmt.Errorf("no stock: %w", err)) },
	} {
		var open tvar.Var[bool]
		var kept error
		testkit.Misuse(t, "retry", "by a later run", func() {
			_ = stm.AtomicallyContext(t.Context(), func(tx *stm.Tx) error {
				if !open.Get(tx) {
					kept = wrap(retry.Later(tx))
					go open.Store(true)
				}
				return kept
			})
		})
	}
}

type matchesAnything struct{ error }

func (matchesAnything) Is(error) bool { return true }

func TestAnErrorThatMatchesAnythingReachesTheCaller(t *testing.T) {
	err := matchesAnything{errors.ErrUnsupported}
	assert.Equal(t, err, stm.AtomicallyContext(t.Context(), func(*stm.Tx) error { return err }))
}

func TestAnErrorThatCannotBeUnwrappedReachesTheCaller(t *testing.T) {
	var typedNil *fs.PathError
	assert.Equal(t, typedNil, stm.AtomicallyContext(t.Context(), func(*stm.Tx) error { return typedNil }))
}

func TestAPanicAfterLaterReachesTheCaller(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		body := func(tx *stm.Tx) { _ = retry.Later(tx); panic("boom") }
		assert.PanicsWithValue(t, "boom", func() { stm.Atomically(body) })
		assert.PanicsWithValue(t, "boom", func() { stm.Atomically(func(tx *stm.Tx) { orelse.Try(tx, body) }) })
	})
}

func ExampleLater() {
	var stock tvar.Var[int]
	go stock.Store(3)
	err := stm.AtomicallyContext(context.Background(), func(tx *stm.Tx) error {
		if stock.Get(tx) == 0 {
			return retry.Later(tx)
		}
		stock.Set(tx, stock.Get(tx)-1)
		return nil
	})
	fmt.Println(stock.Load(), err)
	// Output: 2 <nil>
}

package stm_test

import (
	"fmt"
	"runtime"
	"testing"
	"testing/synctest"
	"time"
	"weak"

	"github.com/stretchr/testify/assert"

	"github.com/tandem/tandem/internal/check/testkit"
	"github.com/tandem/tandem/retry"
	"github.com/tandem/tandem/stm"
	"github.com/tandem/tandem/tvar"
)

func ExampleOpenSnapshot() {
	prices := []*tvar.Var[int]{tvar.New(10), tvar.New(20)}
	view := stm.OpenSnapshot()
	defer view.Close()
	for page, price := range prices {
		view.Read(func(tx *stm.Tx) { fmt.Println("page", page, "has", price.Get(tx)) })
		prices[1].Store(99) // no page shows this
	}
	// Output:
	// page 0 has 10
	// page 1 has 20
}

func seenIn[T any](view *stm.View, v *tvar.Var[T]) (x T) {
	view.Read(func(tx *stm.Tx) { x = v.Get(tx) })
	return x
}

// viewOfABlob returns the only view that sees a blob in v, and a test of whether that is gone.
func viewOfABlob(v *tvar.Var[*testkit.Blob]) (view *stm.View, released func() bool) {
	v.Store(new(testkit.Blob))
	watch := weak.Make(v.Load())
	view = stm.OpenSnapshot()
	v.Store(nil)
	return view, func() bool { runtime.GC(); return watch.Value() == nil }
}

func TestEachViewKeepsTheStateAtItsOpening(t *testing.T) {
	var v tvar.Var[int]
	views := make([]*stm.View, 100)
	for i := range views {
		views[i] = stm.OpenSnapshot()
		v.Update(inc)
	}
	for step := range views {
		i := step * 37 % len(views)
		assert.Equal(t, i, seenIn(views[i], &v))
		views[i].Close()
	}
}

func TestTenThousandGoroutinesReadOneViewAndFinishAfterClose(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var v tvar.Var[*testkit.Blob]
		view, released := viewOfABlob(&v)
		proceed := make(chan struct{})
		readers := testkit.Start(func() {
			testkit.Parallel(10_000, func(int) {
				view.Read(func(tx *stm.Tx) {
					<-proceed
					assert.NotNil(t, v.Get(tx))
				})
			})
		})
		view.Close()
		view.Close()
		testkit.Misuse(t, "stm", "closed View", func() { seenIn(view, &v) })
		assert.False(t, released())
		close(proceed)
		assert.True(t, readers.Done())
		assert.True(t, released())
	})
}

func TestClosingAViewFromManyGoroutinesClosesNoOther(t *testing.T) {
	var v tvar.Var[int]
	for i := range 200 {
		closed, other := stm.OpenSnapshot(), stm.OpenSnapshot()
		v.Update(inc)
		testkit.Parallel(4, func(int) { closed.Close() })
		assert.Equal(t, i, seenIn(other, &v))
		other.Close()
	}
}

func TestAViewSurvivesAReadThatEndsBadly(t *testing.T) {
	for _, end := range []func(*stm.Tx){explode, func(*stm.Tx) { runtime.Goexit() }} {
		var v tvar.Var[*testkit.Blob]
		view, released := viewOfABlob(&v)
		testkit.Elsewhere(func() {
			swallowing(func() {
				view.Read(func(tx *stm.Tx) {
					tx.OnCommit(func() { t.Error("the hook of a failed Read ran") })
					end(tx)
				})
			})
		})
		assert.NotNil(t, seenIn(view, &v))
		view.Close()
		assert.True(t, released())
	}
}

func TestAReadMayCloseItsViewAndItsHooksHoldNothing(t *testing.T) {
	var v tvar.Var[*testkit.Blob]
	view, released := viewOfABlob(&v)
	releasedInHook := false
	view.Read(func(tx *stm.Tx) {
		assert.NotNil(t, seenIn(view, &v))
		view.Close()
		assert.True(t, v.Get(tx) != nil)
		tx.OnCommit(func() { releasedInHook = released() })
	})
	assert.True(t, releasedInHook)
}

func TestADroppedViewIsClosedOnceCollected(t *testing.T) {
	var v tvar.Var[*testkit.Blob]
	_, released := viewOfABlob(&v)
	assert.Eventually(t, released, time.Minute, time.Millisecond) // cleanups run outside any bubble

	synctest.Test(t, func(*testing.T) { _, released = viewOfABlob(&v) })
	assert.Eventually(t, released, time.Minute, time.Millisecond)
}

func TestMisuseOfAViewPanics(t *testing.T) {
	v := tvar.New(1)
	view := stm.OpenSnapshot()
	defer view.Close()
	testkit.Misuse(t, "stm", "read-only", func() { view.Read(func(tx *stm.Tx) { v.Set(tx, 2) }) }) //stmvet:ignore the misuse under test
	assert.Panics(t, func() { view.Read(func(tx *stm.Tx) { retry.Now(tx) }) })                     //stmvet:ignore the misuse under test
	testkit.Misuse(t, "stm", "nil body", func() { view.Read(nil) })
	for _, unopened := range []*stm.View{nil, new(stm.View)} {
		testkit.Misuse(t, "stm", "OpenSnapshot", func() { seenIn(unopened, v) })
		testkit.Misuse(t, "stm", "OpenSnapshot", unopened.Close)
	}
	assert.Equal(t, []int{1, 1}, []int{seenIn(view, v), v.Load()})
}

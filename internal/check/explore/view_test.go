//go:build stmexplore

package explore_test

import (
	"errors"
	"fmt"

	"github.com/tandem/tandem/internal/engine"
)

// These use the engine's views, since those of package stm have cleanups, which would
// run outside the scheduler.

// readIn returns what a view sees in v, or false if the view is closed.
func readIn(view *engine.View, v *engine.Var[int]) (seen int, wasOpen bool) {
	wasOpen = view.Read(func(tx *engine.Tx) { seen = v.Get(tx) })
	return seen, wasOpen
}

// A reader searches a history while it is appended to, grown, discarded from and compacted.
func aReadWhileAHistoryChanges() ([]func(), func() error) {
	var v engine.Var[int]
	views := make([]*engine.View, 5)
	for i := range views {
		v.Swap(i + 1)
		views[i] = engine.OpenView()
	}
	var failure error
	expect := func(i int) {
		if seen, _ := readIn(views[i], &v); seen != i+1 {
			failure = fmt.Errorf("view %d saw %d", i+1, seen)
		}
	}
	return []func(){
			func() { v.Swap(6) },
			func() {
				for _, i := range []int{0, 1, 2} {
					views[i].Close()
				}
			},
			func() { expect(3); expect(4) },
		}, func() error {
			expect(3)
			expect(4)
			return failure
		}
}

// A Read is turned away or sees its state, and exactly one call closes the snapshot.
func readsAgainstTheCloseOfAView() ([]func(), func() error) {
	var v engine.Var[int]
	v.Swap(1)
	view := engine.OpenView()
	v.Swap(2)
	var failure error
	read := func() {
		if seen, wasOpen := readIn(view, &v); wasOpen && seen != 1 {
			failure = fmt.Errorf("a Read saw %d", seen)
		}
	}
	return []func(){read, func() { read(); view.Close() }, view.Close}, func() error {
		if v.Cell().HasHistory() {
			return errors.New("a closed view keeps a value")
		}
		return failure
	}
}

//go:build stmexplore

package explore_test

import (
	"context"
	"fmt"
	"slices"

	"github.com/tandem/tandem/internal/check/explore"
	"github.com/tandem/tandem/internal/engine"
	"github.com/tandem/tandem/stm"
	"github.com/tandem/tandem/tvar"
)

// The variables of a world.
const (
	a = iota
	b
	c
	d
	e
	variables
)

// A world records what transactions see and write. Every write is of a new
// value, so a read shows which one it saw.
type world struct {
	vars    [variables]tvar.Var[int]
	clock   int
	history []*access
}

// An access is one run of a body. A run that was thrown away has no writes, and
// must still fit into the serial order: that is opacity.
type access struct {
	Begin, End    int
	Reads, Writes []cell
}

type cell struct{ Variable, Value int }

func (w *world) tick() int { w.clock++; return w.clock }

func (w *world) begin() *access {
	x := &access{Begin: w.tick()}
	w.history = append(w.history, x)
	return x
}

func (w *world) read(tx *stm.Tx, x *access, variables []int) {
	for _, v := range variables {
		x.Reads = append(x.Reads, cell{v, w.vars[v].Get(tx)})
	}
}

// A step is something that a thread does to a world.
type step func(*world)

func reads(variables ...int) []int { return variables }

// commit reads some variables and then writes some.
func commit(from []int, to ...int) step {
	return func(w *world) { w.transact(context.Background(), from, to, func(*stm.Tx) {}) }
}

func (w *world) transact(ctx context.Context, from, to []int, first func(*stm.Tx)) {
	var runs []*access
	var writes []cell
	err := stm.AtomicallyContext(ctx, func(tx *stm.Tx) error {
		first(tx)
		runs, writes = append(runs, w.begin()), nil
		w.read(tx, runs[len(runs)-1], from)
		for _, v := range to {
			writes = append(writes, cell{v, w.tick()})
			w.vars[v].Set(tx, w.clock)
		}
		return nil
	})
	for i, x := range runs {
		x.End = w.tick()
		if err == nil && i == len(runs)-1 {
			x.Writes = writes
		}
	}
}

// loser is commit for a transaction that loses until it is protected. It may then
// lose so many runs, to break deadlocks.
func loser(ctx context.Context, mayLose int, from []int, to ...int) step {
	return func(w *world) {
		protectedRuns := 0
		w.transact(ctx, from, to, func(tx *stm.Tx) {
			if loseUntilProtected(tx) {
				protectedRuns++
			}
			if protectedRuns > 1+mayLose {
				panic("a protected run was lost for no reason")
			}
		})
	}
}

// loseUntilProtected dooms the run, unless it is protected.
func loseUntilProtected(tx *stm.Tx) (protected bool) {
	if (*engine.Tx)(tx).Protected() {
		return true
	}
	(*engine.Tx)(tx).Lose()
	return false
}

func snapshot(variables ...int) step {
	return func(w *world) {
		x := w.begin()
		stm.Snapshot(func(tx *stm.Tx) {
			x.End = w.tick() // it must show the state at its start
			w.read(tx, x, variables)
		})
	}
}

func load(v int) step {
	return func(w *world) {
		x := w.begin()
		x.Reads = []cell{{v, w.vars[v].Load()}}
		x.End = w.tick()
	}
}

func swap(v int) step {
	return func(w *world) {
		x := w.begin()
		x.Reads, x.Writes = []cell{{v, w.vars[v].Swap(x.Begin)}}, []cell{{v, x.Begin}}
		x.End = w.tick()
	}
}

func update(v int) step {
	return func(w *world) {
		x := w.begin()
		w.vars[v].Update(func(old int) int {
			x.Reads, x.Writes = []cell{{v, old}}, []cell{{v, x.Begin}}
			return x.Begin
		})
		x.End = w.tick()
	}
}

func inTurn(steps ...step) step {
	return func(w *world) {
		for _, s := range steps {
			s(w)
		}
	}
}

// serial is the scenario in which each step is a thread, and the history must
// have a serial order that agrees with real time.
func serial(steps ...step) explore.Scenario {
	return func() (threads []func(), check func() error) {
		w := new(world)
		for _, s := range steps {
			threads = append(threads, func() { s(w) })
		}
		return threads, func() error {
			commit(reads(a, b, c, d, e))(w)
			if hasOrder(w.history, [variables]int{}) {
				return nil
			}
			text := ""
			for _, x := range w.history {
				text += fmt.Sprintf(" %+v", *x)
			}
			return fmt.Errorf("no serial order for%s", text)
		}
	}
}

func hasOrder(left []*access, state [variables]int) bool {
	for i, x := range left {
		tooEarly := slices.ContainsFunc(left, func(y *access) bool { return y.End < x.Begin })
		if tooEarly || slices.ContainsFunc(x.Reads, func(r cell) bool { return state[r.Variable] != r.Value }) {
			continue
		}
		next := state
		for _, written := range x.Writes {
			next[written.Variable] = written.Value
		}
		// What only reads can always go first, so no other order need be tried.
		if ok := hasOrder(slices.Concat(left[:i], left[i+1:]), next); ok || x.Writes == nil {
			return ok
		}
	}
	return len(left) == 0
}

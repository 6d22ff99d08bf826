package workloads

import (
	"sync"

	"github.com/tandem/tandem/bench/internal/settings"
	"github.com/tandem/tandem/stm"
	"github.com/tandem/tandem/tvar"
)

func transferWorkloads() []Workload {
	own := Approach{Name: "stm", Setup: stmPairs(true)}
	alone := Approach{Name: "one goroutine", Setup: own.Setup, Adjust: func(p *Params) { p.Goroutines = 1 }}
	pair := []Approach{{Name: "stm", Setup: stmPairs(false)}, {Name: "two mutexes", Setup: mutexPair}}
	return []Workload{
		{Name: "transfer", About: "move 1 between two int variables", Approaches: pair},
		{
			Name: "transfer-pointers", About: "swap two pointer variables",
			Approaches: []Approach{{Name: "stm", Setup: stmPointers}, {Name: "two mutexes", Setup: mutexPointers}},
		},
		{
			Name: "disjoint", About: "transfer, each goroutine on its own variables", Scaling: true,
			Params: Params{Goroutines: 2}, Axes: []Axis{settings.Goroutines}, Approaches: []Approach{own, alone},
		},
		{
			Name: "hot", About: "transfer, all goroutines on the same two variables",
			Params: Params{Goroutines: 2}, Axes: []Axis{settings.Goroutines}, Approaches: pair,
		},
	}
}

// Each pair has cache lines to itself, so that only true sharing is measured.
type (
	varPair[T any] struct {
		from, to tvar.Var[T]
		_        [192]byte
	}
	lockedValue[T any] struct {
		sync.Mutex
		value T
	}
)

func stmPairs(disjoint bool) func(Params) Trial {
	return func(p Params) Trial {
		pairs := make([]varPair[int], 1)
		if disjoint {
			pairs = make([]varPair[int], p.Goroutines)
		}
		return Trial{
			Run: func(w *Worker, n int) {
				pair := &pairs[w.ID%len(pairs)]
				for range n {
					stm.Atomically(func(tx *stm.Tx) {
						pair.from.Set(tx, pair.from.Get(tx)-1)
						pair.to.Set(tx, pair.to.Get(tx)+1)
					})
				}
			},
			Check: func(ops int) error {
				var from, to int
				for i := range pairs {
					from, to = from+pairs[i].from.Load(), to+pairs[i].to.Load()
				}
				return expectMoved(from, to, ops)
			},
		}
	}
}

func mutexPair(Params) Trial {
	var pair struct{ from, to lockedValue[int] }
	return Trial{
		Run: func(_ *Worker, n int) {
			for range n {
				pair.from.Lock()
				pair.to.Lock()
				pair.from.value--
				pair.to.value++
				pair.to.Unlock()
				pair.from.Unlock()
			}
		},
		Check: func(ops int) error { return expectMoved(pair.from.value, pair.to.value, ops) },
	}
}

func expectMoved(from, to, ops int) error {
	if err := expect("the amount taken", -from, ops); err != nil {
		return err
	}
	return expect("the amount given", to, ops)
}

func stmPointers(Params) Trial {
	var pair varPair[*int]
	pair.from.Store(new(0))
	pair.to.Store(new(1))
	return Trial{
		Run: func(_ *Worker, n int) {
			for range n {
				stm.Atomically(func(tx *stm.Tx) {
					from, to := pair.from.Get(tx), pair.to.Get(tx)
					pair.from.Set(tx, to)
					pair.to.Set(tx, from)
				})
			}
		},
		Check: func(ops int) error { return expectSwapped(pair.from.Load(), pair.to.Load(), ops) },
	}
}

func mutexPointers(Params) Trial {
	var pair struct{ from, to lockedValue[*int] }
	pair.from.value, pair.to.value = new(0), new(1)
	return Trial{
		Run: func(_ *Worker, n int) {
			for range n {
				pair.from.Lock()
				pair.to.Lock()
				pair.from.value, pair.to.value = pair.to.value, pair.from.value
				pair.to.Unlock()
				pair.from.Unlock()
			}
		},
		Check: func(ops int) error { return expectSwapped(pair.from.value, pair.to.value, ops) },
	}
}

func expectSwapped(from, to *int, ops int) error {
	return expect("the second value less the first", *to-*from, 1-ops%2*2)
}

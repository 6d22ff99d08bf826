package workloads

import (
	"cmp"
	"errors"
	"sync"
	"sync/atomic"

	"github.com/tandem/tandem/bench/internal/settings"
	"github.com/tandem/tandem/stm"
	"github.com/tandem/tandem/tdata"
	"github.com/tandem/tandem/tvar"
)

func mapWorkloads() []Workload {
	hashed := Approach{Name: "stm", Setup: mapping(stmTable[tdata.Map[int, int]])}
	sorted := Approach{Name: "stm", Setup: mapping(stmTable[tdata.SortedMap[int, int]])}
	return []Workload{
		{
			Name: "map", About: "look up, or overwrite, a random key",
			Params: Params{Goroutines: 2, Variables: 10_000, Reads: 0.9}, Axes: []Axis{settings.Goroutines, settings.Variables, settings.Skew, settings.Reads}, Reuse: true,
			Approaches: []Approach{hashed, {Name: "RWMutex", Setup: mapping(rwTable)}, {Name: "sync.Map", Setup: mapping(syncTable)}},
		},
		{
			Name: "counter", About: "add 1 to a shared sum", Scaling: true,
			Params: Params{Goroutines: 2}, Axes: []Axis{settings.Goroutines},
			Approaches: []Approach{{Name: "stm", Setup: stmCounter}, {Name: "one variable", Setup: varCounter}, {Name: "atomic", Setup: atomicCounter}},
		},
		scaling("map-scale", "look up, or overwrite, a random key of a Map of 1,000,000", hashed),
		scaling("sortedmap-scale", "look up, or overwrite, a random key of a SortedMap of 1,000,000", sorted),
		scaling("priority-scale", "take the least of 1,000,000 items, and put it back later in the order", Approach{Name: "stm", Setup: stmPriorities}),
	}
}

func scaling(name, about string, a Approach) Workload {
	return Workload{
		Name: name, About: about, Scaling: true, Question: tenfold,
		Params: Params{Variables: 1_000_000, Reads: 0.5}, Reuse: true,
		Approaches: []Approach{a, resized(a, "100,000 items", 100_000)},
	}
}

// A table is a map that is safe for concurrent use.
type table struct {
	get func(k int) int
	set func(k, v int)
}

// mapping keeps each key's value congruent to the key, and checks every look-up.
func mapping(open func() table) func(Params) Trial {
	return func(p Params) Trial {
		t, keys := open(), max(1, p.Variables)
		for k := range keys {
			t.set(k, k+2*keys)
			t.set(k, k+keys) // a key's first overwrite may allocate, which a round should not time
		}
		var wrong atomic.Bool // set by any worker, read after all have finished
		return Trial{
			Run: func(w *Worker, n int) {
				for i := range n {
					if k := w.Pick(); !w.Reading() {
						t.set(k, k+keys<<(i&1))
					} else if v := t.get(k) - k; v != keys && v != 2*keys {
						wrong.Store(true)
					}
				}
			},
			Check: func(int) error {
				if wrong.Load() {
					return errors.New("a look-up gave a value that was never set for its key")
				}
				return nil
			},
		}
	}
}

func stmTable[M any, P interface {
	*M
	Get(*stm.Tx, int) (int, bool)
	Set(*stm.Tx, int, int)
}]() table {
	m := P(new(M))
	return table{
		get: func(k int) (v int) {
			stm.Atomically(func(tx *stm.Tx) { v, _ = m.Get(tx, k) })
			return v
		},
		set: func(k, v int) { stm.Atomically(func(tx *stm.Tx) { m.Set(tx, k, v) }) },
	}
}

func rwTable() table {
	var mu sync.RWMutex
	m := map[int]int{}
	return table{
		get: func(k int) int {
			mu.RLock()
			v := m[k]
			mu.RUnlock()
			return v
		},
		set: func(k, v int) {
			mu.Lock()
			m[k] = v
			mu.Unlock()
		},
	}
}

func syncTable() table {
	var m sync.Map
	return table{
		get: func(k int) int {
			v, _ := m.Load(k)
			return v.(int)
		},
		set: func(k, v int) { m.Store(k, v) },
	}
}

// counting returns a trial that must leave total at the number of operations.
func counting(add func(n int), total func() int) Trial {
	return Trial{
		Run:   func(_ *Worker, n int) { add(n) },
		Check: func(ops int) error { return expect("the count", total(), ops) },
	}
}

func stmCounter(Params) Trial {
	c := new(tdata.Counter)
	return counting(func(n int) {
		for range n {
			stm.Atomically(func(tx *stm.Tx) { c.Add(tx, 1) })
		}
	}, func() int { return stm.Eval(c.Get) })
}

func varCounter(Params) Trial {
	v := new(tvar.Var[int])
	return counting(func(n int) {
		for range n {
			stm.Atomically(func(tx *stm.Tx) { v.Set(tx, v.Get(tx)+1) })
		}
	}, v.Load)
}

func atomicCounter(Params) Trial {
	var total atomic.Int64 // the baseline itself
	return counting(func(n int) {
		for range n {
			total.Add(1)
		}
	}, func() int { return int(total.Load()) })
}

// stmPriorities is the hold model of event simulation: the size stays the same.
func stmPriorities(p Params) Trial {
	q := tdata.NewPriorityQueue(cmp.Compare[int])
	for i := range p.Variables {
		stm.Atomically(func(tx *stm.Tx) { must(q.Put(tx, i)) })
	}
	last, disorders := 0, 0
	return Trial{
		Run: func(w *Worker, n int) {
			for range n {
				delay := w.Pick()
				least := stm.Eval(func(tx *stm.Tx) int {
					v := mustGet(q.Take(tx))
					must(q.Put(tx, v+delay))
					return v
				})
				if least < last {
					disorders++
				}
				last = least
			}
		},
		Check: func(int) error {
			return errors.Join(expect("the number taken out of order", disorders, 0), expect("the length", stm.Eval(q.Len), p.Variables))
		},
	}
}

package workloads

import (
	"sync"
	"sync/atomic"

	"github.com/tandem/tandem/bench/internal/settings"
	"github.com/tandem/tandem/stm"
	"github.com/tandem/tandem/tvar"
)

func readWorkloads() []Workload {
	rewrite := Approach{Name: "stm", Setup: stmRewrite}
	return []Workload{
		{
			Name: "read", About: "sum all the variables at one instant",
			Params: Params{Variables: 1000}, Axes: []Axis{settings.Goroutines, settings.Variables},
			Approaches: []Approach{{Name: "stm", Setup: stmSum}, {Name: "a mutex each", Setup: mutexSum}},
		},
		{
			Name: "large", About: "read and write 100,000 variables in one transaction", Scaling: true, Question: tenfold,
			Params:     Params{Variables: 100_000},
			Approaches: []Approach{rewrite, resized(rewrite, "10,000 variables", 10_000)},
		},
		{
			Name: "load", About: "read one int", Axes: []Axis{settings.Goroutines},
			Approaches: []Approach{{Name: "stm", Setup: stmLoad}, {Name: "RWMutex", Setup: rwLoad}},
		},
	}
}

// summing returns a trial whose every operation must add each to the total.
func summing(each int, run func(n int) (sum int)) Trial {
	var total atomic.Int64 // added to once for each batch
	return Trial{
		Run:   func(_ *Worker, n int) { total.Add(int64(run(n))) },
		Check: func(ops int) error { return expect("the sum of what was read", int(total.Load()), ops*each) },
	}
}

func stmSum(p Params) Trial {
	vars := make([]tvar.Var[int], p.Variables)
	for i := range vars {
		vars[i].Store(1)
	}
	return summing(len(vars), func(n int) (total int) {
		for range n {
			total += stm.Eval(func(tx *stm.Tx) (sum int) {
				for i := range vars {
					sum += vars[i].Get(tx)
				}
				return sum
			})
		}
		return total
	})
}

func mutexSum(p Params) Trial {
	vars := make([]lockedValue[int], p.Variables)
	for i := range vars {
		vars[i].value = 1
	}
	return summing(len(vars), func(n int) (total int) {
		for range n {
			for i := range vars {
				vars[i].Lock()
				total += vars[i].value
			}
			for i := range vars {
				vars[i].Unlock()
			}
		}
		return total
	})
}

func stmRewrite(p Params) Trial {
	vars := make([]tvar.Var[int], p.Variables)
	return Trial{
		Run: func(_ *Worker, n int) {
			for range n {
				stm.Atomically(func(tx *stm.Tx) {
					for i := range vars {
						vars[i].Set(tx, vars[i].Get(tx)+1)
					}
				})
			}
		},
		Check: func(ops int) error {
			for i := range vars {
				if err := expect("a variable", vars[i].Load(), ops); err != nil {
					return err
				}
			}
			return nil
		},
	}
}

func stmLoad(Params) Trial {
	v := tvar.New(1)
	return summing(1, func(n int) (total int) {
		for range n {
			total += v.Load()
		}
		return total
	})
}

func rwLoad(Params) Trial {
	guarded := &struct {
		sync.RWMutex
		value int
	}{value: 1}
	return summing(1, func(n int) (total int) {
		for range n {
			guarded.RLock()
			total += guarded.value
			guarded.RUnlock()
		}
		return total
	})
}

package main

import (
	"fmt"
	"runtime/debug"
	"sync"

	"github.com/anacrolix/stm"

	"github.com/tandem/tandem/bench"
)

// anacrolix has the workloads that all the peers share, by their names in bench.
var anacrolix = map[string]func(bench.Params) bench.Trial{
	"transfer": transfers(false), "hot": transfers(false), "disjoint": transfers(true),
	"read": read, "retry": roundTrip, "token": token,
}

func anacrolixName() string {
	if info, ok := debug.ReadBuildInfo(); ok {
		for _, module := range info.Deps {
			if module.Path == "github.com/anacrolix/stm" {
				return "anacrolix/stm " + module.Version
			}
		}
	}
	return "anacrolix/stm"
}

func expect(got, want int) error {
	if got != want {
		return fmt.Errorf("the result is %d, want %d", got, want)
	}
	return nil
}

func repeat(operation func(w *bench.Worker)) func(*bench.Worker, int) {
	return func(w *bench.Worker, n int) {
		for range n {
			operation(w)
		}
	}
}

func transfers(disjoint bool) func(bench.Params) bench.Trial {
	return func(p bench.Params) bench.Trial {
		var targets []*stm.Var
		var moves []stm.Operation
		for len(moves) == 0 || disjoint && len(moves) < p.Goroutines {
			from, to := stm.NewVar(0), stm.NewVar(0)
			targets, moves = append(targets, to), append(moves, func(tx *stm.Tx) any {
				tx.Set(from, tx.Get(from).(int)-1)
				tx.Set(to, tx.Get(to).(int)+1)
				return nil
			})
		}
		return bench.Trial{
			Run: repeat(func(w *bench.Worker) { stm.Atomically(moves[w.ID%len(moves)]) }),
			Check: func(ops int) error {
				moved := 0
				for _, to := range targets {
					moved += stm.AtomicGet(to).(int)
				}
				return expect(moved, ops)
			},
		}
	}
}

func read(p bench.Params) bench.Trial {
	vars, total := make([]*stm.Var, p.Variables), 0
	for i := range vars {
		vars[i] = stm.NewVar(1)
	}
	sum := func(tx *stm.Tx) any {
		n := 0
		for _, v := range vars {
			n += tx.Get(v).(int)
		}
		return n
	}
	return bench.Trial{
		Run:   repeat(func(*bench.Worker) { total += stm.Atomically(sum).(int) }),
		Check: func(ops int) error { return expect(total, ops*len(vars)) },
	}
}

// A slot is one variable, in which 0 means empty and quit ends its taker.
type slot struct{ v *stm.Var }

const quit = -1

func (s slot) put(n int) {
	stm.Atomically(func(tx *stm.Tx) any {
		tx.Assert(tx.Get(s.v).(int) == 0)
		tx.Set(s.v, n)
		return nil
	})
}

func (s slot) take() int {
	return stm.Atomically(func(tx *stm.Tx) any {
		n := tx.Get(s.v)
		tx.Assert(n.(int) != 0)
		tx.Set(s.v, 0)
		return n
	}).(int)
}

func (s slot) serve(f func(int)) {
	for n := s.take(); n != quit; n = s.take() {
		f(n)
	}
}

func roundTrip(bench.Params) bench.Trial {
	out, back, count := slot{stm.NewVar(0)}, slot{stm.NewVar(0)}, 1
	go out.serve(func(n int) { back.put(n + 1) })
	return bench.Trial{
		Run:   repeat(func(*bench.Worker) { out.put(count); count = back.take() }),
		Check: func(ops int) error { out.put(quit); return expect(count-1, ops) },
	}
}

func token(p bench.Params) bench.Trial {
	s, taken := slot{stm.NewVar(0)}, make([]int, p.Variables)
	var started, takers sync.WaitGroup
	started.Add(len(taken))
	for i := range taken {
		takers.Go(func() { started.Done(); s.serve(func(n int) { taken[i] += n }) })
	}
	started.Wait()
	return bench.Trial{
		Run: repeat(func(*bench.Worker) { s.put(1) }),
		Check: func(ops int) error {
			for range taken {
				s.put(quit)
			}
			takers.Wait()
			total := 0
			for _, n := range taken {
				total += n
			}
			return expect(total, ops)
		},
	}
}

// Cache asks whether a cache behind one mutex would be better off with STM. It profiles
// the cache in a live server, as docs/profiling.md describes:
//
//	go run ./examples/cache serve -cache mutex -record before    names the lock's line
//	go run ./examples/cache serve -cache stm -record after       names the variable that conflicts
//	go run ./examples/cache serve -cache counter                 serves a live page, with that mended
//	go run ./examples/cache live                                 prints such a page, with no server
//
// One call also gives it all the flags, reports and profiles of stmbench; see docs/benchmarking.md:
//
//	go run ./examples/cache -workload cache                            finds the cause
//	go run ./examples/cache -workload cache-counter -work 0,1us,10us   finds the crossover
package main

import (
	"fmt"
	"log"
	"os"
	"slices"
	"time"

	"github.com/tandem/tandem/bench"
)

func main() {
	var err error
	switch args := os.Args[1:]; {
	case len(args) > 0 && args[0] == "serve":
		err = serve(args[1:], os.Stdout)
	case slices.Equal(args, []string{"live"}):
		err = live(os.Stdout, 100_000)
	default:
		bench.Main(workloads()...)
	}
	if err != nil {
		log.Fatal(err)
	}
}

func workloads() []bench.Workload {
	return []bench.Workload{
		workload("cache", "look a key up, and compute it again if it is stale", newTwin),
		workload("cache-counter", "as cache, but with the twin's total in a tdata.Counter", newCounterTwin),
	}
}

func workload(name, about string, twin func(keys int) cache) bench.Workload {
	return bench.Workload{
		Name: name, About: about,
		Params: bench.Params{Goroutines: 2, Variables: 1024, Reads: 0.5, Work: 20 * time.Microsecond},
		Axes:   []bench.Axis{bench.Goroutines, bench.Variables, bench.Skew, bench.Reads, bench.Work},
		Approaches: []bench.Approach{
			{Name: "stm", Setup: trial(twin)},
			{Name: "one mutex", Setup: trial(newLocked)},
		},
	}
}

// trial drives every cache alike, and checks that it lost no look-up.
func trial(open func(keys int) cache) func(bench.Params) bench.Trial {
	return func(p bench.Params) bench.Trial {
		c := open(p.Variables)
		return bench.Trial{
			Run: func(w *bench.Worker, n int) {
				compute := w.Work
				for range n {
					c.get(w.Pick(), !w.Reading(), compute)
				}
			},
			Check: func(ops int) error {
				if got := c.lookUps(); got != ops {
					return fmt.Errorf("it counted %d look-ups of %d", got, ops)
				}
				return nil
			},
		}
	}
}

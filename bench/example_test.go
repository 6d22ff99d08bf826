package bench_test

import (
	"context"
	"fmt"
	"log"
	"sync"
	"time"

	"github.com/tandem/tandem/bench"
	"github.com/tandem/tandem/stm"
	"github.com/tandem/tandem/tvar"
)

// This compares two ways of keeping scores. Report.WriteTable and WriteHTML show
// the figures, which differ from run to run.
func Example() {
	// trial makes the two alike but for add and get.
	trial := func(p bench.Params, add func(w *bench.Worker, player int), get func(player int) int) bench.Trial {
		return bench.Trial{
			Run: func(w *bench.Worker, n int) {
				for range n {
					add(w, w.Pick())
				}
			},
			Check: func(ops int) error {
				for player := range p.Variables {
					ops -= get(player)
				}
				if ops != 0 {
					return fmt.Errorf("%d points are missing", ops)
				}
				return nil
			},
		}
	}
	scores := bench.Workload{
		Name: "scores", About: "add a point to a player's score",
		Params: bench.Params{Goroutines: 2, Variables: 100}, Axes: []bench.Axis{bench.Work},
		Approaches: []bench.Approach{
			{Name: "stm", Setup: func(p bench.Params) bench.Trial {
				scores := make([]tvar.Var[int], p.Variables)
				return trial(p, func(w *bench.Worker, player int) {
					stm.Atomically(func(tx *stm.Tx) {
						score := scores[player].Get(tx)
						w.Work()
						scores[player].Set(tx, score+1)
					})
				}, func(player int) int { return scores[player].Load() })
			}},
			{Name: "one mutex", Setup: func(p bench.Params) bench.Trial {
				var mu sync.Mutex
				scores := make([]int, p.Variables)
				return trial(p, func(w *bench.Worker, player int) {
					mu.Lock()
					defer mu.Unlock()
					w.Work()
					scores[player]++
				}, func(player int) int { return scores[player] })
			}},
		},
	}

	options := bench.Options{Duration: time.Millisecond, Sweep: bench.Sweep{Work: []time.Duration{0, time.Microsecond}}}
	report, err := bench.Run(context.Background(), options, scores)
	if err != nil {
		log.Fatal(err)
	}
	for _, c := range report.Comparisons {
		fmt.Println(c.Params.Work, "of work:", c.Results[0].Approach, "against", c.Results[1].Approach)
	}
	// Output:
	// 0s of work: stm against one mutex
	// 1µs of work: stm against one mutex
}

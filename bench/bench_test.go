package bench

import (
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/tandem/tandem/bench/internal/render"
	"github.com/tandem/tandem/bench/internal/workloads"
)

// BenchmarkBuiltin runs the workloads of stmbench under go test -bench.
func BenchmarkBuiltin(b *testing.B) {
	for _, w := range Builtin() {
		for _, a := range w.Approaches {
			b.Run(w.Name+"/"+a.Name, func(b *testing.B) {
				before := inUse()
				r := newRig(a, w.Params, w.focus)
				switch {
				case w.Memory:
					b.ReportMetric((inUse()-before)/float64(a.params(w.Params).Variables), "B/item")
				case w.focus == workloads.OnLoad:
					ns, _, _, _ := r.observe(b.Context(), leastLoad)
					b.ReportMetric(ns, render.TimeUnit)
				default:
					benchmarkRig(b, r)
				}
				if w.focus == workloads.OnWaits {
					_, p99 := r.takeWaits()
					b.ReportMetric(p99, render.WaitUnit)
				}
				require.NoError(b, r.check())
			})
		}
	}
}

func benchmarkRig(b *testing.B, r *rig) {
	b.ReportAllocs()
	b.ResetTimer()
	r.together(func(w *Worker) int {
		share := (b.N + w.ID) / len(r.workers)
		r.trial.Run(w, share)
		return share
	})
	b.StopTimer()
}

// The rest serves the benchmarks of costs, whose goroutines cannot fail a test.

func must(err error) {
	if err != nil {
		panic(err)
	}
}

func mustGet[T any](v T, err error) T { must(err); return v }

func sum(numbers []int) (total int) {
	for _, n := range numbers {
		total += n
	}
	return total
}

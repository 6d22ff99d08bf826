package bench

import (
	"testing"

	"github.com/stretchr/testify/require"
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
				case w.focus == onLoad:
					ns, _, _, _ := r.observe(b.Context(), leastLoad)
					b.ReportMetric(ns, timeUnit)
				default:
					benchmarkRig(b, r)
				}
				if w.focus == onWaits {
					_, p99 := r.takeWaits()
					b.ReportMetric(p99, waitUnit)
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

package tdata_test

import (
	"context"
	"fmt"
	"runtime"
	"sync/atomic"
	"testing"
	"time"

	"github.com/tandem/tandem/internal/check/testkit"
	"github.com/tandem/tandem/tdata"
)

// BenchmarkLimiterRate reports what share of its rate a limiter gives on the real clock, also
// beside goroutines that keep every core busy.
func BenchmarkLimiterRate(b *testing.B) {
	const every = time.Second / 5000
	for _, c := range []struct{ callers, busy int }{{200, 0}, {10_000, 0}, {10_000, runtime.GOMAXPROCS(0)}} {
		b.Run(fmt.Sprintf("callers=%d/busy=%d", c.callers, c.busy), func(b *testing.B) {
			var served atomic.Int64
			const span = 2 * time.Second
			for b.Loop() {
				ctx, cancel := context.WithTimeout(b.Context(), span)
				l, end := tdata.NewLimiter(every, 1), time.Now().Add(span)
				testkit.Parallel(c.busy+c.callers, func(i int) {
					for time.Now().Before(end) {
						if i >= c.busy && l.AcquireContext(ctx, 1) == nil && time.Now().Before(end) {
							served.Add(1)
						}
					}
				})
				cancel()
			}
			b.ReportMetric(0, "ns/op") // hides it
			b.ReportMetric(100*float64(served.Load())/float64(b.N)/float64(1+span/every), "%rate")
		})
	}
}

package bench

import (
	"slices"
	"time"
)

// A focus is what a timed workload is judged by.
type focus int

const (
	onTime   focus = iota // the time for each operation
	onShares              // that, and how evenly the goroutines are served
	onWaits               // the 99th percentile of the waits that the trial notes in its Worker
	onLoad                // the time for each operation of goroutines that the trial runs itself, and one Worker observes
)

// stretch lengthens the rounds that judge fairness. Their operations take
// milliseconds, and each goroutine needs several.
const stretch = 12

// leastShare returns the fewest operations that a worker finished within the last
// throughput pass, as a share of the mean. It is 0 if one finished none.
func (r *rig) leastShare() float64 {
	return float64(slices.Min(r.inTime)*len(r.inTime)) / float64(max(1, sum(r.inTime)))
}

// takeWaits returns the median and the 99th percentile of the waits noted since the last call.
func (r *rig) takeWaits() (p50, p99 float64) {
	var all []time.Duration
	for _, w := range r.workers {
		all, w.waits = append(all, w.waits...), nil
	}
	return percentiles(all)
}

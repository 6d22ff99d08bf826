package bench

import (
	"context"
	"errors"
	"fmt"
	"runtime"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/tandem/tandem/bench/internal/workloads"
)

// A rig is a trial with its workers, and the count that its check needs.
type rig struct {
	name    string
	trial   Trial
	helpers int // about how many goroutines Setup started
	workers []*Worker
	ops     int

	// These are by worker, of the last throughput pass.
	inTime []int           // the operations that ended by the deadline
	busy   []time.Duration // how long it was until the last one ended

	late atomic.Int64 // the ns for which the workers of that pass waited to begin; each adds its own
}

func (a Approach) params(p Params) Params {
	if a.Adjust != nil {
		a.Adjust(&p)
	}
	p.Goroutines = max(1, p.Goroutines)
	return p
}

func newRig(a Approach, p Params, f workloads.Focus) *rig {
	p = a.params(p)
	workers := p.Goroutines
	if f == workloads.OnLoad {
		workers = 1
	}
	before := runtime.NumGoroutine()
	r := &rig{name: a.Name, trial: a.Setup(p), inTime: make([]int, workers), busy: make([]time.Duration, workers)}
	r.helpers = max(0, runtime.NumGoroutine()-before)
	for id := range workers {
		r.workers = append(r.workers, newWorker(id, p))
	}
	return r
}

// runnable returns an error if the trial cannot be timed.
func (r *rig) runnable() error {
	if r.trial.Run == nil {
		return fmt.Errorf("the Trial of %s has no Run", r.name)
	}
	return nil
}

func (r *rig) check() error {
	err := errors.New("its Trial has no Check; a wrong result is not worth timing")
	if r.trial.Check != nil {
		err = r.trial.Check(r.ops)
	}
	if err != nil {
		return fmt.Errorf("%s failed its check: %w", r.name, err)
	}
	return nil
}

// together runs job for every worker at once, and adds up the operations.
func (r *rig) together(job func(*Worker) (ops int)) (ops int) {
	counts := make([]int, len(r.workers))
	var wg sync.WaitGroup
	for i, w := range r.workers {
		wg.Go(func() { counts[i] = job(w) })
	}
	wg.Wait()
	for _, n := range counts {
		ops += n
	}
	r.ops += ops
	return ops
}

// batches is how many a round has at least. A batch is long beside reading the
// clock, and the goroutines still stop at about the same time.
const batches = 40

// heed is about how long a worker goes without looking whether it is to stop.
const heed = 10 * time.Millisecond

// throughput runs flat out for d or until ctx is done, and returns the time and the
// allocations for each operation, counting all goroutines' operations.
func (r *rig) throughput(ctx context.Context, d time.Duration) (ns, allocs float64) {
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	r.late.Store(0)
	start := time.Now()
	ops := r.together(func(w *Worker) (ops int) {
		r.late.Add(int64(time.Since(start)))
		inTime, last := 0, time.Duration(0)
		for n := 1; ops == 0 || last < d && ctx.Err() == nil; {
			r.trial.Run(w, n)
			ops += n
			now := time.Since(start)
			if now <= d {
				inTime = ops
			}
			if now-last < min(d/(2*batches), heed) {
				n = min(2*n, 1<<20)
			}
			last = now
		}
		r.inTime[w.ID], r.busy[w.ID] = inTime, last
		return ops
	})
	elapsed := max(1, time.Since(start)) // a coarse clock may not have moved
	runtime.ReadMemStats(&after)
	return float64(elapsed) / float64(ops), float64(after.Mallocs-before.Mallocs) / float64(ops)
}

// A load is timed for long enough that a collapse, which feeds on itself, has set in.
const (
	loadWarmUp = 250 * time.Millisecond
	leastLoad  = time.Second
)

// observe times a load for d, or until ctx is done, once it has warmed up.
func (r *rig) observe(ctx context.Context, d time.Duration) (ns, allocs, p50, p99 float64) {
	w := r.workers[0]
	lookOn := func(d time.Duration) {
		for start := time.Now(); time.Since(start) < d && ctx.Err() == nil; {
			r.trial.Run(w, 1)
		}
	}
	var before, after runtime.MemStats
	lookOn(loadWarmUp)
	runtime.ReadMemStats(&before)
	r.trial.Run(w, 0)
	start, first := time.Now(), w.state.Observed
	w.state.Waits = nil
	lookOn(d)
	elapsed, ops := max(1, time.Since(start)), float64(max(1, w.state.Observed-first))
	runtime.ReadMemStats(&after)
	if len(w.state.Waits) == 0 { // so few operations ended that none was timed
		w.state.Waits = append(w.state.Waits, elapsed)
	}
	p50, p99 = r.takeWaits()
	return float64(elapsed) / ops, float64(after.Mallocs-before.Mallocs) / ops, p50, p99
}

// maxTimings bounds the memory for one round's latencies.
const maxTimings = 1 << 15

// latency times single operations for up to d. Each timing includes one reading
// of the clock.
func (r *rig) latency(ctx context.Context, d time.Duration) (p50, p99 float64) {
	timings := make([][]time.Duration, len(r.workers))
	start := time.Now()
	r.together(func(w *Worker) int {
		mine := make([]time.Duration, 0, max(16, maxTimings/len(r.workers)))
		look := heed // not at every operation, whose timing would include it
		for last := time.Since(start); len(mine) == 0 || last < d && len(mine) < cap(mine); {
			r.trial.Run(w, 1)
			now := time.Since(start)
			mine, last = append(mine, now-last), now
			if now >= look {
				look = now + heed
				if ctx.Err() != nil {
					break
				}
			}
		}
		timings[w.ID] = mine
		return len(mine)
	})
	return percentiles(slices.Concat(timings...))
}

func percentiles(all []time.Duration) (p50, p99 float64) {
	slices.Sort(all)
	return float64(all[len(all)/2]), float64(all[len(all)*99/100])
}

// inUse returns the bytes that are live on the heap and taken by stacks.
func inUse() float64 {
	var m runtime.MemStats
	runtime.GC()
	runtime.ReadMemStats(&m)
	return float64(m.HeapAlloc + m.StackInuse)
}

// stretch lengthens the rounds that judge fairness. Their operations take
// milliseconds, and each goroutine needs several.
const stretch = 12

// leastShare returns the fewest operations that a worker finished within the last
// throughput pass, as a share of the mean. It is 0 if one finished none.
func (r *rig) leastShare() float64 {
	total := 0
	for _, n := range r.inTime {
		total += n
	}
	return float64(slices.Min(r.inTime)*len(r.inTime)) / float64(max(1, total))
}

// takeWaits returns the median and the 99th percentile of the waits noted since the last call.
func (r *rig) takeWaits() (p50, p99 float64) {
	var all []time.Duration
	for _, w := range r.workers {
		all, w.state.Waits = append(all, w.state.Waits...), nil
	}
	return percentiles(all)
}

package bench

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"runtime"
	"slices"
	"time"

	"github.com/tandem/tandem/bench/internal/render"
	"github.com/tandem/tandem/bench/internal/workloads"
)

// Options say how to measure. The zero value gives a quick, rough comparison.
type Options struct {
	// Rounds is how often each approach is measured. 0 means 10. A verdict needs
	// at least 5, and benchstat 6.
	Rounds int
	// Duration is how long one approach is timed in one round. 0 means 5 ms.
	// The built-in workloads on fairness take 12 times as long, and those under
	// load a second at least.
	Duration time.Duration
	// Sweep gives the settings to try in place of each workload's own.
	Sweep Sweep
	// Progress, if not nil, gets a line as each comparison starts.
	Progress io.Writer

	showcase bool // each workload's own sweep stands in for Sweep
}

// With 8 rounds, a single one that was disturbed would leave any difference undecided,
// however large. Short rounds keep a run of all the built-in workloads within half a minute.
const (
	defaultRounds   = 10
	defaultDuration = 5 * time.Millisecond
)

func (w Workload) isLoad() bool { return w.focus == workloads.OnLoad }

// A job is a workload at one setting.
type job struct {
	Workload
	at Params
}

func (o Options) jobs(workloads []Workload) (jobs []job) {
	for _, w := range workloads {
		sweep := o.Sweep
		if o.showcase {
			sweep = w.showcase
		}
		for _, p := range sweep.points(w) {
			jobs = append(jobs, job{w, p})
		}
	}
	return jobs
}

// Run measures the workloads. Their approaches take turns, round after round, so
// that a machine whose speed drifts treats them alike. Each is warmed up until its
// cost has settled, for a bounded time.
//
// Run stops at the first failed check, or when ctx is done and the operations
// under way have ended. Along with the error it returns the comparisons that it
// had finished, in a report that is marked Partial.
//
// For part of each round it turns on package stmprof and the runtime's mutex
// profile. Those see the whole process, which should be doing nothing else.
func Run(ctx context.Context, o Options, workloads ...Workload) (*Report, error) {
	report := &Report{Version: render.Version, Machine: thisMachine(), Partial: true}
	if err := o.Validate(workloads...); err != nil {
		return report, err
	}
	o.Rounds, o.Duration = cmp.Or(o.Rounds, defaultRounds), cmp.Or(o.Duration, defaultDuration)
	report.Rounds, report.Duration = o.Rounds, o.Duration
	if len(workloads) > 0 && !slices.ContainsFunc(workloads, func(w Workload) bool { return !w.isLoad() }) {
		report.Duration = max(o.Duration, leastLoad)
	}
	var machine neighbours
	jobs := o.jobs(workloads)
	for i, j := range jobs {
		c := newComparison(j.Workload, j.at)
		if o.Progress != nil {
			_, _ = fmt.Fprintf(o.Progress, "measuring %s (%d of %d)\n", render.Printable(c.view().Title()), i+1, len(jobs))
		}
		machine.look()
		report.Busy = machine.busy()
		if err := o.compare(ctx, j.Workload, &c); err != nil {
			return report, fmt.Errorf("bench: %s: %w", c.view().Title(), err)
		}
		report.Comparisons = append(report.Comparisons, c)
	}
	machine.look()
	report.Partial, report.Busy = false, machine.busy()
	return report, nil
}

// compare fills in c's results.
func (o Options) compare(ctx context.Context, w Workload, c *Comparison) (err error) {
	if w.Memory {
		return weighAll(ctx, w, c)
	}
	rigs, seen := make([]*rig, len(w.Approaches)), make([]contention, len(w.Approaches))
	warmUps := make([]time.Duration, len(w.Approaches))
	finish := func(i int) {
		if rigs[i] != nil {
			err, rigs[i] = cmp.Or(err, rigs[i].check()), nil
		}
	}
	defer func() {
		for i := range rigs {
			finish(i)
		}
		blame(c.Results, seen)
	}()
	for round := range o.Rounds {
		for turn := range rigs {
			err = cmp.Or(err, ctx.Err())
			if err != nil {
				return err
			}
			i := (round + turn) % len(rigs) // so that none always goes first
			if rigs[i] == nil {
				rigs[i] = newRig(w.Approaches[i], c.Params, w.focus)
				err = rigs[i].runnable()
				if err != nil {
					return err
				}
				runtime.GC() // so that nobody pays for another's garbage
				switch {
				case w.focus != workloads.OnTime: // these have longer rounds
				case round == 0:
					warmUps[i] = o.settle(ctx, rigs[i], w.Reuse)
				case warmUps[i] > 0:
					rigs[i].throughput(ctx, warmUps[i])
				}
			}
			o.time(ctx, rigs[i], w.focus, &c.Results[i], &seen[i])
			err = ctx.Err() // a round that was cut short is no measurement
			if !w.Reuse {
				finish(i)
			}
		}
	}
	return err
}

// settle warms a fresh trial up, and returns how long that took to have its effect. It
// runs for twice as long each time, until neither the cost nor the allocations fall.
// A trial that is set up for every round is warmed up as often, so it gets less time.
func (o Options) settle(ctx context.Context, r *rig, reused bool) (needed time.Duration) {
	window := min(o.Duration, defaultDuration)
	if reused {
		window *= 8
	}
	start, limit := time.Now(), 16*window
	ns, allocs := r.throughput(ctx, window)
	for time.Since(start) < limit && ctx.Err() == nil {
		window *= 2
		laterNS, laterAllocs := r.throughput(ctx, window)
		// Times are noisy, so only a large fall counts. Allocations are nearly exact.
		if laterNS > 0.8*ns && laterAllocs > 0.95*allocs-0.005 {
			break
		}
		ns, allocs, needed = laterNS, laterAllocs, time.Since(start)
	}
	return needed
}

// time adds one round to result, and to seen the contention that it met. Each kind of
// figure has a pass of its own, so that none pays for another. The latencies come
// first, to warm the trial up.
func (o Options) time(ctx context.Context, r *rig, f workloads.Focus, result *Result, seen *contention) {
	if f == workloads.OnLoad {
		result.addRound(r.observe(ctx, max(o.Duration, leastLoad)))
		return // its goroutines queue for cores, so the time lost would mean little
	}
	d := o.Duration
	if f != workloads.OnTime {
		d *= stretch
	}
	if f == workloads.OnWaits {
		ns, _ := r.throughput(ctx, d)
		p50, p99 := r.takeWaits()
		result.Cost.add(p99)
		result.P50.add(p50)
		result.P99.add(p99)
		defer r.takeWaits() // those of the next pass, which profiling has slowed
		r.contend(ctx, o.Duration/2, ns, result, seen)
		return
	}
	p50, p99 := r.latency(ctx, o.Duration/4)
	ns, allocs := r.throughput(ctx, d)
	if f == workloads.OnShares {
		result.LeastShare.add(r.leastShare())
	}
	result.addRound(ns, allocs, p50, p99)
	r.contend(ctx, o.Duration/2, ns, result, seen)
}

func (r *Result) addRound(ns, allocs, p50, p99 float64) {
	r.Cost.add(ns)
	r.Throughput.add(1e9 / ns)
	r.P50.add(p50)
	r.P99.add(p99)
	r.Allocs.add(allocs)
}

// weighAll finds the memory that each approach takes for each variable. One round
// is enough, since that does not vary.
func weighAll(ctx context.Context, w Workload, c *Comparison) error {
	for i, a := range w.Approaches {
		if err := ctx.Err(); err != nil {
			return err
		}
		runtime.GC() // a sync.Pool keeps what an earlier trial left in it through one collection
		before := inUse()
		r := newRig(a, c.Params, w.focus)
		c.Results[i].Cost.add(max(0, inUse()-before) / float64(max(1, a.params(c.Params).Variables)))
		if err := r.check(); err != nil {
			return err
		}
	}
	return nil
}

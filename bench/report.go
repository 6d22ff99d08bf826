package bench

import (
	"fmt"
	"os"
	"runtime"
	"slices"
	"strings"
	"time"

	"github.com/tandem/tandem/bench/internal/render"
	"github.com/tandem/tandem/bench/internal/workloads"
)

// A Report is the outcome of [Run]. Its Write methods return an error, and write
// nothing, if it is damaged.
type Report struct {
	// Version is that of the JSON format, which is 1. Fields may be added to it.
	Version int `json:"version"`
	// Machine names the processor, the cores in use, the platform and the Go release.
	Machine     string        `json:"machine"`
	Rounds      int           `json:"rounds"`
	Duration    time.Duration `json:"duration_ns"`
	Comparisons []Comparison  `json:"comparisons"`
	// Partial says that the run was interrupted or failed, so comparisons are missing.
	Partial bool `json:"partial,omitzero"`
	// Busy says that other programs took a fifth or more of the cores' time when Run
	// looked, so the figures may be far off.
	Busy bool `json:"busy,omitzero"`
}

// A Comparison is one workload, measured at one setting.
type Comparison struct {
	Workload string `json:"workload"`
	About    string `json:"about"`
	Question string `json:"question,omitzero"`
	Params   Params `json:"params"`
	// Axes are the fields of Params that matter to the workload.
	Axes []Axis `json:"axes"`
	// Unit is that of Result.Cost: "ns/op", "B/item" for memory, or "p99-wait-ns"
	// for the 99th percentile of a wait.
	Unit string `json:"unit"`
	// Target is the workload's, or 0 if a sweep has changed its Params.
	Target float64 `json:"target"`
	// Scaling is the workload's.
	Scaling bool `json:"scaling"`
	// Results are in the order of the workload's approaches.
	Results []Result `json:"results"`
}

// A Result is what one approach measured. For memory, it has only a Cost. For a
// wait, it has no Throughput or Allocs, and P50 and P99 are that wait's.
type Result struct {
	Approach string `json:"approach"`
	// Cost is the elapsed time divided by all goroutines' operations, in ns.
	Cost Stat `json:"cost"`
	// Throughput is in operations a second.
	Throughput Stat `json:"throughput"`
	// P50 and P99 are latencies of single operations, in ns. Each includes one
	// reading of the clock.
	P50 Stat `json:"p50_ns"`
	P99 Stat `json:"p99_ns"`
	// Allocs is the number of heap allocations for each operation.
	Allocs Stat `json:"allocs"`
	// Conflicts is the share of the runs of transactions that were thrown away. It
	// has no samples if no transaction ran, or if package stmprof was in use.
	Conflicts Stat `json:"conflicts"`
	// LeastShare is the operations of the least-served goroutine, as a share of the
	// mean: 1 is even, and 0 is starved. Only a workload on fairness has samples.
	LeastShare Stat `json:"least_share,omitzero"`
	// Contention is the share of the goroutines' time, from 0 to 1, that went on
	// waiting for a sync.Mutex or RWMutex, and on transactions' runs that were thrown
	// away, backing off and being kept out. It is an estimate, and misses spinning,
	// cache misses, and waiting on a channel or by retry. The goroutines are the workers
	// and those that Setup started. It has no samples if package stmprof was in use, or
	// if the workers outnumber the cores and queue for them: it would not compare then.
	Contention Stat `json:"contention,omitzero"`
	// Hotspots are the lines that lost the most of that time, the worst first.
	Hotspots []Hotspot `json:"hotspots,omitzero"`
}

// A Hotspot is a line of source at which time was lost to contention.
type Hotspot struct {
	// Site is the file and line.
	Site string `json:"site"`
	// Cause is "lock" for a line that released a lock for which others waited, or
	// "conflict" for one that used a variable which another transaction wrote.
	Cause string `json:"cause"`
	// Variable is the name, if any, from stmprof.Name.
	Variable string `json:"variable,omitzero"`
	// Share is this line's part, from 0 to 1, of all that its approach lost.
	Share float64 `json:"share"`
}

// A Stat sums up one figure over the rounds.
type Stat struct {
	Median  float64   `json:"median"`
	Min     float64   `json:"min"`
	Max     float64   `json:"max"`
	Samples []float64 `json:"samples"`
}

func (s *Stat) add(sample float64) {
	s.Samples = append(s.Samples, sample)
	sorted := slices.Sorted(slices.Values(s.Samples))
	n := len(sorted)
	s.Min, s.Median, s.Max = sorted[0], (sorted[(n-1)/2]+sorted[n/2])/2, sorted[n-1]
}

func newComparison(w Workload, p Params) Comparison {
	c := Comparison{Workload: w.Name, About: w.About, Question: w.Question, Params: p, Axes: w.Axes, Unit: render.TimeUnit, Scaling: w.Scaling}
	if w.Memory {
		c.Unit = render.MemoryUnit
	} else if w.focus == workloads.OnWaits {
		c.Unit = render.WaitUnit
	}
	if p == (Sweep{}).points(w)[0] && len(w.Approaches) > 1 {
		c.Target = w.Target
	}
	for _, a := range w.Approaches {
		c.Results = append(c.Results, Result{Approach: a.Name})
	}
	return c
}

// Ratio returns the first approach's median cost divided by that of Results[i].
// Below 1, the first is the cheaper.
func (c Comparison) Ratio(i int) float64 {
	return c.Results[0].Cost.Median / c.Results[i].Cost.Median
}

func thisMachine() string {
	processor := runtime.GOARCH
	info, _ := os.ReadFile("/proc/cpuinfo") // only Linux has it
	for line := range strings.Lines(string(info)) {
		if key, name, _ := strings.Cut(line, ":"); strings.TrimSpace(key) == "model name" {
			processor = strings.TrimSpace(name)
			break
		}
	}
	return fmt.Sprintf("%s, GOMAXPROCS %d, %s/%s, %s", processor, runtime.GOMAXPROCS(0), runtime.GOOS, runtime.GOARCH, runtime.Version())
}

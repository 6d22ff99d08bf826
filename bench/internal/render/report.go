// Package render turns the figures of a report into a verdict, tables, a page with
// charts, and benchstat's format. It measures nothing.
//
// Its types mirror those of package bench, which describes their fields and converts.
package render

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"
	"time"

	"github.com/tandem/tandem/bench/internal/settings"
)

// Version changes when a field of the JSON is removed or means something else.
const Version = 1

// The values of Comparison.Unit.
const (
	TimeUnit   = "ns/op"
	MemoryUnit = "B/item"
	WaitUnit   = "p99-wait-ns"
)

// The values of Hotspot.Cause.
const (
	LockCause     = "lock"
	ConflictCause = "conflict"
)

// Negligible is the share of time below which a loss is not worth a line.
const Negligible = 0.01

// MaxHotspots is the most that a result keeps.
const MaxHotspots = 5

// A Report is the outcome of a run.
type Report struct {
	Version       int
	Machine       string
	Rounds        int
	Duration      time.Duration
	Comparisons   []Comparison
	Partial, Busy bool
}

// A Comparison is one workload, measured at one setting.
type Comparison struct {
	Workload, About, Question string
	Params                    settings.Params
	Axes                      []settings.Axis
	Unit                      string
	Target                    float64
	Scaling                   bool
	Results                   []Result
}

// A Result is what one approach measured.
type Result struct {
	Approach                           string
	Cost, Throughput, P50, P99, Allocs Stat
	Conflicts, LeastShare, Contention  Stat
	Hotspots                           []Hotspot
}

// A Hotspot is a line of source at which time was lost to contention.
type Hotspot struct {
	Site, Cause, Variable string
	Share                 float64
}

// A Stat sums up one figure over the rounds.
type Stat struct {
	Median, Min, Max float64
	Samples          []float64
}

// ratio returns the first approach's median cost over that of Results[i].
func (c Comparison) ratio(i int) float64 { return c.Results[0].Cost.Median / c.Results[i].Cost.Median }

// Title names the workload and its settings.
func (c Comparison) Title() string {
	return strings.TrimSpace(c.Workload + " " + c.Params.Describe(c.Axes))
}

// Damage returns an error if r is not something that Run could have made. A report
// may come from a file, and all that writes one relies on this.
func (r *Report) Damage() error {
	if r == nil {
		return errors.New("bench: the report is nil")
	}
	if r.Version < 0 || r.Version > Version {
		return fmt.Errorf("bench: the report is of version %d; this release reads version %d", r.Version, Version)
	}
	first := map[string]Comparison{}
	for _, c := range r.Comparisons {
		if _, seen := first[c.Workload]; !seen {
			first[c.Workload] = c
		}
		if err := c.damage(first[c.Workload]); err != nil {
			return fmt.Errorf("bench: the report is damaged: workload %q: %w", c.Workload, err)
		}
	}
	return nil
}

// damage is given the first comparison of c's workload.
func (c Comparison) damage(first Comparison) error {
	switch {
	case len(c.Results) == 0:
		return errors.New("it has no results")
	case c.Unit != TimeUnit && c.Unit != MemoryUnit && c.Unit != WaitUnit:
		return fmt.Errorf("unknown unit %q", c.Unit)
	case c.Unit != first.Unit || !slices.EqualFunc(c.Results, first.Results, func(a, b Result) bool { return a.Approach == b.Approach }):
		return errors.New("its approaches or its unit differ from one setting to another")
	}
	for _, result := range c.Results {
		if err := result.damage(c.Unit); err != nil {
			return fmt.Errorf("approach %q: %w", result.Approach, err)
		}
	}
	return settings.CheckAxes(c.Axes)
}

func (r Result) damage(unit string) error {
	rounds := len(r.Cost.Samples)
	if rounds == 0 {
		return errors.New("its cost has no samples")
	}
	if unit == TimeUnit && (len(r.P50.Samples) != rounds || len(r.P99.Samples) != rounds || len(r.Allocs.Samples) != rounds) {
		return fmt.Errorf("its cost has %d samples, but its latencies or allocations have not", rounds)
	}
	var figures []float64
	for _, s := range []Stat{r.Cost, r.Throughput, r.P50, r.P99, r.Allocs, r.Conflicts, r.LeastShare, r.Contention} {
		figures = append(append(figures, s.Median, s.Min, s.Max), s.Samples...)
	}
	for _, h := range r.Hotspots {
		figures = append(figures, h.Share)
	}
	for _, x := range figures {
		if !(x >= 0 && x <= math.MaxInt64) {
			return fmt.Errorf("%v cannot have been measured", x)
		}
	}
	return nil
}

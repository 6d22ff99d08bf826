package bench

import (
	"slices"
	"time"

	"github.com/tandem/tandem/bench/internal/settings"
)

// An Axis names a field of [Params].
type Axis string

// The axes that can be swept.
const (
	Goroutines Axis = "goroutines"
	Variables  Axis = "variables"
	Skew       Axis = "skew"
	Reads      Axis = "reads"
	Work       Axis = "work"
)

var allAxes = []Axis{Goroutines, Variables, Skew, Reads, Work}

// A Sweep lists the values to try on each axis. A workload is measured at every
// combination of the values for its own Axes. Variables may go up to 100,000,000.
type Sweep struct {
	Goroutines []int
	Variables  []int
	Skew       []float64
	Reads      []float64
	Work       []time.Duration
}

// points returns the settings at which to measure w.
func (s Sweep) points(w Workload) []Params {
	points := []Params{w.Params}
	points[0].Goroutines = max(1, w.Params.Goroutines)
	for _, axis := range allAxes {
		if !w.respondsTo(axis) {
			continue
		}
		switch axis {
		case Goroutines:
			points = cross(points, s.Goroutines, func(p *Params) *int { return &p.Goroutines })
		case Variables:
			points = cross(points, s.Variables, func(p *Params) *int { return &p.Variables })
		case Skew:
			points = cross(points, s.Skew, func(p *Params) *float64 { return &p.Skew })
		case Reads:
			points = cross(points, s.Reads, func(p *Params) *float64 { return &p.Reads })
		case Work:
			points = cross(points, s.Work, func(p *Params) *time.Duration { return &p.Work })
		}
	}
	return points
}

func cross[T comparable](points []Params, values []T, field func(*Params) *T) []Params {
	if len(values) == 0 {
		return points
	}
	var crossed []Params
	for _, p := range points {
		for i, v := range values {
			if slices.Index(values, v) == i { // a repeat would give two results one label
				*field(&p) = v
				crossed = append(crossed, p)
			}
		}
	}
	return crossed
}

// axes returns those for which s lists values.
func (s Sweep) axes() []Axis {
	listed := map[Axis]int{Goroutines: len(s.Goroutines), Variables: len(s.Variables), Skew: len(s.Skew), Reads: len(s.Reads), Work: len(s.Work)}
	return slices.DeleteFunc(slices.Clone(allAxes), func(axis Axis) bool { return listed[axis] == 0 })
}

func (w Workload) respondsTo(axis Axis) bool { return slices.Contains(w.Axes, axis) }

func innerAxes(axes []Axis) []settings.Axis {
	return each(axes, func(a Axis) settings.Axis { return settings.Axis(a) })
}

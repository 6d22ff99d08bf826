package bench

import (
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/tandem/tandem/bench/internal/settings"
)

// Past these limits, a setting is far likelier a slip than a thing that fits in memory.
const (
	maxGoroutines = 100_000
	maxVariables  = 100_000_000
	maxCrowd      = 1_000_000 // the variables of a crowded workload
	maxDuration   = 24 * time.Hour
)

// Validate returns the error, if any, with which [Run] would refuse to start.
func (o Options) Validate(workloads ...Workload) error {
	if o.Rounds < 0 || o.Duration < 0 {
		return fmt.Errorf("bench: %d rounds of %v; neither may be negative", o.Rounds, o.Duration)
	}
	if o.Duration > maxDuration {
		return fmt.Errorf("bench: the duration is %v; the limit is %v", o.Duration, maxDuration)
	}
	if err := o.Sweep.validate(); err != nil {
		return fmt.Errorf("bench: %w", err)
	}
	for i, w := range workloads {
		if err := w.validate(o.Sweep); err != nil {
			return fmt.Errorf("bench: workload %q: %w", w.Name, err)
		}
		if slices.ContainsFunc(workloads[:i], func(earlier Workload) bool { return earlier.Name == w.Name }) {
			return fmt.Errorf("bench: two workloads are named %q; give each a Name of its own", w.Name)
		}
	}
	if axis, found := o.Sweep.idleAxis(workloads); found && len(workloads) > 0 {
		return fmt.Errorf("bench: the sweep of %s would have no effect; no workload has it among its Axes", axis)
	}
	return nil
}

// idleAxis returns a swept axis to which none of the workloads responds.
func (s Sweep) idleAxis(workloads []Workload) (axis Axis, found bool) {
	for _, axis := range s.axes() {
		if !slices.ContainsFunc(workloads, func(w Workload) bool { return w.respondsTo(axis) }) {
			return axis, true
		}
	}
	return "", false
}

func (s Sweep) validate() error {
	for _, p := range s.points(Workload{Axes: allAxes, Params: Params{Variables: 1}}) {
		if p.Goroutines == 0 || p.Variables == 0 {
			return fmt.Errorf("%s and %s must be at least 1", Goroutines, Variables)
		}
		if p.Variables > maxVariables {
			return fmt.Errorf("variables is %d; the limit is %d", p.Variables, maxVariables)
		}
		if err := p.validate(); err != nil {
			return err
		}
	}
	return nil
}

func (p Params) validate() error {
	switch {
	case p.Goroutines < 0:
		return fmt.Errorf("goroutines is %d; it must be at least 1", p.Goroutines)
	case p.Goroutines > maxGoroutines:
		return fmt.Errorf("goroutines is %d; the limit is %d", p.Goroutines, maxGoroutines)
	case p.Variables < 0:
		return fmt.Errorf("variables is %d; it must be at least 1", p.Variables)
	case !(p.Skew >= 0 && p.Skew < 1):
		return fmt.Errorf("skew is %v; it must be at least 0 and below 1", p.Skew)
	case !(p.Reads >= 0 && p.Reads <= 1):
		return fmt.Errorf("reads is %v; it must be a share from 0 to 1", p.Reads)
	case p.Work < 0:
		return fmt.Errorf("work is %v; it must not be negative", p.Work)
	}
	return nil
}

func (w Workload) validate(s Sweep) error {
	if w.Name == "" || len(w.Approaches) == 0 {
		return errors.New("it needs a Name and at least one Approach")
	}
	seen := map[string]bool{}
	for _, a := range w.Approaches {
		if a.Name == "" || a.Setup == nil || seen[a.Name] {
			return fmt.Errorf("approach %q needs a Setup and a Name of its own", a.Name)
		}
		seen[a.Name] = true
	}
	if err := errors.Join(settings.CheckAxes(innerAxes(w.Axes)), w.Params.validate()); err != nil {
		return err
	}
	for _, p := range s.points(w) {
		if w.crowded && p.Variables > maxCrowd {
			return fmt.Errorf("variables is %d; the limit here is %d, since each is a goroutine or a channel", p.Variables, maxCrowd)
		}
		for _, a := range w.Approaches {
			if err := a.params(p).validate(); err != nil {
				return fmt.Errorf("after the Adjust of %q, %w", a.Name, err)
			}
		}
	}
	return nil
}

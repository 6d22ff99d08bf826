package workloads

import (
	"fmt"
	"time"

	"github.com/tandem/tandem/bench/internal/settings"
)

// A Workload is what package bench makes a bench.Workload of. The fields that the two
// share are described there, as are those of [Approach] and [Trial].
type Workload struct {
	Name, About, Question  string
	Params                 Params
	Axes                   []Axis
	Approaches             []Approach
	Target                 float64
	Scaling, Reuse, Memory bool

	// Only a built-in workload has the rest.

	Focus Focus
	// Family, if not empty, marks a long workload. The command runs it only when asked
	// for it, by this name or its own.
	Family string
	// Crowded says that each variable is a goroutine or a channel, so fewer fit in memory.
	Crowded bool
	// Showcase is a sweep of the work, for a written report that would otherwise have no crossover to show.
	Showcase []time.Duration
}

// A Focus is what a timed workload is judged by.
type Focus int

// The focuses.
const (
	OnTime   Focus = iota // the time for each operation
	OnShares              // that, and how evenly the goroutines are served
	OnWaits               // the 99th percentile of the waits that the trial notes in its Worker
	OnLoad                // the time for each operation of goroutines that the trial runs itself, and one Worker observes
)

// An Approach is one way to do a workload.
type Approach struct {
	Name   string
	Setup  func(Params) Trial
	Adjust func(*Params)
}

// A Trial is an approach that is ready to be timed.
type Trial struct {
	Run   func(w *Worker, n int)
	Check func(ops int) error
}

type (
	// Params are the settings of one measurement.
	Params = settings.Params
	// An Axis names a field of Params.
	Axis = settings.Axis
)

// expect is the usual body of a Check.
func expect(what string, got, want int) error {
	if got != want {
		return fmt.Errorf("%s is %d, want %d", what, got, want)
	}
	return nil
}

// resized returns a under another name, with so many variables.
func resized(a Approach, name string, variables int) Approach {
	a.Name, a.Adjust = name, func(p *Params) { p.Variables = variables }
	return a
}

// must is for errors that only a bug in a workload can cause.
func must(err error) {
	if err != nil {
		panic("bench: " + err.Error())
	}
}

func mustGet[T any](v T, err error) T {
	must(err)
	return v
}

func sum(counts []int) (total int) {
	for _, n := range counts {
		total += n
	}
	return total
}

// Package bench compares ways of doing one concurrent job, such as STM and a
// mutex, in a single run.
//
// Describe the job as a [Workload], once for each [Approach], and pass it to
// [Main], which makes a command of it, with sweeps, reports and profiles. [Run]
// only measures. [Builtin] returns the workloads of the stmbench command.
package bench

import (
	"time"

	"github.com/tandem/tandem/bench/internal/settings"
	"github.com/tandem/tandem/bench/internal/workloads"
)

// A Workload is one job, done in several ways.
type Workload struct {
	// Name is one word, by which the workload is picked.
	Name string
	// About says what one operation is.
	About string
	// Question, if not empty, is the heading under which a summary lists this
	// workload, with the others that have the same.
	Question string
	// Params are the settings to use where no sweep gives others.
	Params Params
	// Axes are the settings that the approaches respond to, and so can be swept.
	Axes []Axis
	// Approaches starts with the one under study, usually STM. The second is the
	// baseline for Target. The verdict is against the best of all the others.
	Approaches []Approach
	// Target is the highest acceptable ratio of the first approach's cost to the
	// second's at Params, or 0 for none.
	Target float64
	// Scaling says that the approaches are one system at different sizes or
	// settings, so that none can be said to win.
	Scaling bool
	// Reuse sets each approach up once rather than for each round. It suits a
	// slow Setup whose state does not disturb the other approaches.
	Reuse bool
	// Memory makes the cost the bytes that Setup leaves in use, on the heap and
	// on stacks, for each of Params.Variables. Trial.Run is then not called.
	Memory bool

	// These are described in package workloads.
	focus    workloads.Focus
	family   string
	crowded  bool
	showcase Sweep
}

// An Approach is one way to do a workload.
type Approach struct {
	// Name labels the approach in reports.
	Name string
	// Setup builds fresh state. It is not timed.
	Setup func(Params) Trial
	// Adjust, if not nil, changes the settings for this approach alone, so that
	// one size can be the baseline for another.
	Adjust func(*Params)
}

// A Trial is an approach that is ready to be timed.
type Trial struct {
	// Run does n operations. Params.Goroutines goroutines call it at once, many
	// times, each with a Worker of its own.
	Run func(w *Worker, n int)
	// Check is called once, last. It stops any goroutine that Setup started, and
	// returns an error unless the state is right for that many operations.
	Check func(ops int) error
}

// Params are the settings of one measurement.
type Params struct {
	// Goroutines is how many call Trial.Run, up to 100,000. 0 means 1.
	Goroutines int `json:"goroutines"`
	// Variables is the size of the shared state, and the range of Worker.Pick.
	Variables int `json:"variables"`
	// Skew is the exponent of Worker.Pick's power law, from 0 (uniform) to below 1.
	Skew float64 `json:"skew"`
	// Reads is the share of calls for which Worker.Reading is true, from 0 to 1.
	Reads float64 `json:"reads"`
	// Work is how long Worker.Work computes.
	Work time.Duration `json:"work_ns"`
}

// A Worker gives one goroutine of a trial its random choices. They are seeded by
// ID, so every approach meets the same sequence.
type Worker struct {
	// ID counts the goroutines from 0.
	ID int

	state workloads.Worker
}

func newWorker(id int, p Params) *Worker {
	return &Worker{ID: id, state: *workloads.NewWorker(id, settings.Params(p))}
}

// Pick returns an index below Params.Variables. Skew favours the low ones.
func (w *Worker) Pick() int { return w.state.Pick() }

// Reading reports whether the next operation should only read.
func (w *Worker) Reading() bool { return w.state.Reading() }

// Work computes for Params.Work without touching shared memory. It is safe in
// the body of a transaction.
func (w *Worker) Work() { w.state.Work() }

// Package stmtest tries a test under many schedules, to find the bugs between transactions.
//
//	func TestLastSeat(t *testing.T) {
//		stmtest.Run(t, func(t testing.TB) {
//			free := tvar.New(1)
//			var wg sync.WaitGroup
//			wg.Go(func() { buy(free) })
//			wg.Go(func() { buy(free) })
//			wg.Wait()
//			if free.Load() < 0 {
//				t.Error("the seat was sold twice")
//			}
//		})
//	}
//
// A scenario is ordinary code, and runs once for each schedule, in a [testing/synctest] bubble. So it
// must make its own state, and its clock moves only when all its goroutines are blocked. Each
// of them stops before every operation of Tandem's, and the schedule says which goes on. Schedules
// also differ in which runs of a body are thrown away, and in Tandem's own random choices.
//
// A scenario fails by its TB, by a deadlock, by a goroutine that is still blocked at its end, or by
// a panic in its own goroutine or under package task. Any other panic ends the process; see
// [Options.Log]. What cannot be controlled, such as a mutex that is held across a transaction, either
// works or gives a [Failure] that names the cause. Goroutines outside the scenario never stop.
//
// Random schedules alternate with those of PCT (Burckhardt, Kothari, Musuvathi and Nagarakatte).
// The idea of the package is that of Haskell's dejafu and Rust's shuttle.
package stmtest

import (
	"cmp"
	"fmt"
	"io"
	"testing"

	"github.com/tandem/tandem/internal/prim"
	"github.com/tandem/tandem/stmtest/internal/stacks"
)

// Options configure [Find]. The zero value is what [Run] uses.
type Options struct {
	// Schedules is how many to try at most. 0 means as many as take about a second. They are
	// the same ones each time, in the same order.
	Schedules int
	// Replay is a [Failure.Schedule], to be tried alone. If it no longer fails, Find returns nil,
	// and logs whether the scenario still took the same steps.
	Replay string
	// MaxSteps is how many steps a schedule may take before the scenario is held to be endless. A
	// step is about one operation, or one run of a body. 0 means 50,000.
	MaxSteps int
	// Log, if not nil, is given each schedule before it is tried, and each step of a replay. Set it
	// to os.Stderr if a panic ends the process: the last schedule is then the one to replay.
	Log io.Writer
}

const defaultMaxSteps = 50_000

// A Failure is a schedule under which a scenario went wrong.
type Failure struct {
	// Schedule is for [Options.Replay]. It is good for this version of Tandem.
	Schedule string
	// Tried is how many schedules it took to find the failure, counting this one.
	Tried int

	report string
}

// Error says what went wrong, which steps led there, what each blocked goroutine waits for,
// and how to replay it.
func (f *Failure) Error() string { return f.report }

// Run tries scenario for about a second, and fails t with the first failure.
func Run(t *testing.T, scenario func(testing.TB)) {
	checkArguments(t, Options{}, scenario)
	t.Helper()
	if f := Find(t, Options{}, scenario); f != nil {
		t.Fatal(f)
	}
}

// Find tries scenario under many schedules, and returns the first failure, with its schedule
// shrunk, or nil if there is none. It fails t only if the race detector does. It skips t if the
// scenario skips every schedule.
//
// Nothing can end the goroutines that a failure leaves blocked, so they stay, with what they hold.
func Find(t *testing.T, o Options, scenario func(testing.TB)) *Failure {
	checkArguments(t, o, scenario)
	t.Helper()
	o.MaxSteps = cmp.Or(o.MaxSteps, defaultMaxSteps)
	defer prim.UseGates(currentActor)()
	s := &search{t: t, options: o, scenario: scenario}
	if o.Replay == "" {
		return s.explore()
	}
	plan, ok := parseSchedule(o.Replay)
	if !ok {
		panic(fmt.Sprintf("stmtest: %q is not a schedule; set Replay to the whole Schedule of a Failure", o.Replay))
	}
	return s.replay(plan)
}

func checkArguments(t *testing.T, o Options, scenario func(testing.TB)) {
	switch {
	case t == nil:
		panic("stmtest: nil *testing.T; pass the test's own")
	case scenario == nil:
		panic("stmtest: nil scenario; pass the function to try")
	case o.Schedules < 0 || o.MaxSteps < 0:
		panic(fmt.Sprintf("stmtest: Schedules is %d and MaxSteps %d; neither may be negative, and 0 means the default", o.Schedules, o.MaxSteps))
	case stacks.CurrentHeader().Bubble != 0:
		panic("stmtest: called in a synctest bubble or a scenario; call it from the test itself, since it makes its own bubbles")
	}
}

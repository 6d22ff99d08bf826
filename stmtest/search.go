package stmtest

import (
	"fmt"
	"testing"
	"time"
)

// A search is one call of Find.
type search struct {
	t        *testing.T
	options  Options
	scenario func(testing.TB)
}

// An outcome is what a trial came to. Unlike an abandoned trial, it no longer changes.
type outcome struct {
	plan    schedule
	trial   *trial
	fault   *fault // or nil
	steps   []step // up to the fault
	output  string // likewise
	skipped bool
	stuck   bool // the watchdog gave up on it, perhaps after its fault
}

func (s *search) try(plan schedule) outcome { return s.tryWithin(plan, s.options.MaxSteps) }

func (s *search) tryWithin(plan schedule, maxSteps int) outcome {
	tr := &trial{seed: plan.seed, strategy: plan.strategy(), maxSteps: maxSteps, hurried: plan.hurried}
	if log := s.options.Log; log != nil {
		_, _ = fmt.Fprintf(log, "stmtest: trying %q\n", plan)
		if s.options.Replay != "" {
			tr.log = log
		}
	}
	done := make(chan struct{})
	go func() {
		defer close(done)
		tr.run(s.t, s.scenario)
	}()
	tr.watch(done)

	tr.mu.Lock()
	defer tr.mu.Unlock()
	steps, output := tr.steps, tr.output
	if f := tr.fault; f != nil {
		steps, output = steps[:f.steps], output[:f.output]
	}
	if tr.abandoned {
		steps = append([]step(nil), steps...)
	}
	return outcome{plan, tr, tr.fault, steps, string(output), tr.skipped, tr.abandoned}
}

// By default a search takes usualTime. On a slow machine it takes up to mostTime to try fewestSchedules.
const (
	usualTime       = time.Second
	mostTime        = 2 * time.Second
	fewestSchedules = 200
)

func (s *search) goesOn(tried int, spent time.Duration) bool {
	if n := s.options.Schedules; n > 0 {
		return tried < n
	}
	return spent < usualTime || tried < fewestSchedules && spent < mostTime
}

func (s *search) explore() *Failure {
	s.t.Helper()
	var last outcome
	allSkipped := true
	for tried, start := 0, time.Now(); s.goesOn(tried, time.Since(start)); tried++ {
		last = s.try(schedule{hurried: last.plan.hurried, seed: uint64(tried), length: max(1, len(last.steps))})
		if last.fault != nil && last.fault.kind == endless && !last.plan.hurried {
			last, start = s.hurry(last), time.Now()
		}
		if last.fault != nil {
			return s.conclude(last, tried+1)
		}
		allSkipped = allSkipped && last.skipped
	}
	if allSkipped {
		s.t.Skip(last.output)
	}
	return nil
}

// hurrySteps is ample for pollers to let years pass, and keeps a scenario that is really endless brief.
const hurrySteps = 10_000

// hurry tries an endless schedule again, in case it polls for something that takes time. Not all are
// hurried from the start, since a clock that moves only when all are blocked lets tests be exact.
func (s *search) hurry(endless outcome) outcome {
	plan := endless.plan
	plan.hurried = true
	o := s.tryWithin(plan, min(hurrySteps, s.options.MaxSteps))
	if o.fault != nil && !o.fault.canShrink() {
		return endless
	}
	return o
}

const ownRandomness = "the scenario has randomness of its own, such as Go's select, the order of a map, " +
	"goroutines that race between Tandem's operations, or state that outlives it"

// conclude shrinks a failure, and checks that it replays.
func (s *search) conclude(found outcome, tried int) *Failure {
	if !found.fault.canShrink() || found.stuck {
		return s.failure(found, found.plan, tried, "")
	}
	brief := s.briefFor(found)
	best, stuck := brief.shrink(found)
	plan, note := best.listed(), ""
	if !stuck && !brief.repeats(plan, best.fault) {
		note = "This schedule does not always replay: " + ownRandomness + "."
	}
	return s.failure(best, plan, tried, note)
}

// spareSteps lets a variant of a schedule take somewhat longer to reach the same fault.
const spareSteps = 200

// briefFor returns the search in which to shrink found. A failure may leave a goroutine polling for
// ever. Each variant would then run to MaxSteps, and there would be time for hardly any.
func (s *search) briefFor(found outcome) *search {
	brief := *s
	if found.trial.stepsTaken() >= s.options.MaxSteps {
		brief.options.MaxSteps = min(s.options.MaxSteps, 2*len(found.steps)+spareSteps)
	}
	return &brief
}

// replays is how often a schedule is tried before anything is concluded from its not failing.
const replays = 20

// repeats allows one miss, since goroutines at one line can swap their numbers. A replay tries again then.
func (s *search) repeats(plan schedule, want *fault) bool {
	misses := 0
	for i, start := 0, time.Now(); i < replays && (i < 2 || time.Since(start) < usualTime); i++ {
		o := s.try(plan)
		if !want.isLike(o.fault) {
			misses++
		}
		if misses > 1 || o.stuck {
			return false
		}
	}
	return true
}

// replay prefers a failure whose steps fit the plan to one whose steps do not.
func (s *search) replay(plan schedule) *Failure {
	s.t.Helper()
	var stray outcome
	fitted := false
	for i, start := 0, time.Now(); i < replays && time.Since(start) < mostTime; i++ {
		o := s.try(plan)
		fits := plan.fits(o.steps)
		if o.fault != nil && (fits || !o.fault.canShrink() || o.stuck) {
			return s.failure(o, plan, 1, "")
		}
		if o.fault != nil {
			stray = o
		}
		fitted = fitted || fits
	}
	const strayed = "did not take the schedule's steps. Either the code has changed, or " + ownRandomness + "."
	switch {
	case stray.fault != nil:
		return s.failure(stray, plan, 1, "The replay "+strayed)
	case fitted:
		s.t.Log("stmtest: the replay took the schedule's steps, and did not fail.")
	default:
		s.t.Log("stmtest: the replay did not fail, but " + strayed)
	}
	return nil
}

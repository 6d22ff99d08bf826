package stmtest

import (
	"cmp"
	"fmt"
	"io"
	"slices"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/tandem/tandem/internal/prim"
	"github.com/tandem/tandem/stmtest/internal/stacks"
)

// A trial is one run of a scenario, under one schedule. Its scheduler is the first goroutine of the
// bubble. That waits until all others are blocked or stopped at a gate, and then lets one go.
type trial struct {
	seed     uint64 // of Tandem's random choices
	strategy strategy
	maxSteps int
	hurried  bool          // the clock also moves while all who can run seem to poll
	log      io.Writer     // of each step, or nil
	knock    chan struct{} // tells an idle scheduler that an actor has stopped, or the scenario has ended

	mu        sync.Mutex // guards the rest, and the actors
	bubble    uint64
	scheduler uint64            // its goroutine's id
	actors    map[uint64]*actor // by id
	numbered  int
	arrived   []*actor // since the last step
	stopped   []*actor // by number
	steps     []step
	ended     bool // the scenario and its cleanups have returned
	abandoned bool // by the watchdog
	skipped   bool
	output    []byte // what the scenario has logged
	fault     *fault // the first
}

// A step is what one actor does from one gate to its next.
type step struct {
	move
	point   prim.Point
	site    stacks.Site
	blocked bool // its run retried
}

// A fault is what went wrong in a trial.
type fault struct {
	kind    faultKind
	where   string // the user's line, if one is to blame
	message string
	steps   int // how many led to it
	output  int // how much had been logged
}

type faultKind uint8

const (
	reported faultKind = iota // through the TB
	panicked
	deadlocked
	leaked
	// A schedule with one of these faults is not run again, since that would be slow or tell nothing.
	endless
	uncontrolled
	raced
)

func (f *fault) canShrink() bool { return f.kind < endless }

// isLike reports whether other, which may be nil, shows the same bug.
func (f *fault) isLike(other *fault) bool {
	return other != nil && f.kind == other.kind && f.where == other.where
}

func (tr *trial) fail(kind faultKind, where, message string) {
	tr.mu.Lock()
	defer tr.mu.Unlock()
	if tr.fault == nil && !tr.abandoned {
		tr.fault = &fault{kind, where, message, len(tr.steps), len(tr.output)}
	}
}

// run returns once the bubble has ended, or can never go on.
func (tr *trial) run(t *testing.T, scenario func(testing.TB)) {
	returned := false
	defer func() {
		trials.Delete(tr.bubble)
		complaint := recover()
		switch {
		case complaint == nil && !returned: // synctest.Test has called t.FailNow
			tr.fail(raced, "", "the test failed outside the scenario's TB, as it does when the race detector reports a race")
		case complaint != nil && tr.bubble == 0:
			tr.fail(uncontrolled, "", fmt.Sprint("no synctest bubble could be made: ", complaint))
		case complaint != nil: // synctest's, about goroutines that are left
			tr.fail(leaked, "", "the scenario has ended, but some of its goroutines are still blocked")
		}
	}()
	synctest.Test(t, func(t *testing.T) {
		if tr.register() {
			go newTB(t, tr).run(scenario)
			tr.schedule()
			tr.freezeIfAbandoned()
		}
	})
	returned = true
}

func (tr *trial) register() bool {
	header := stacks.CurrentHeader()
	if header.Bubble == 0 {
		tr.fail(uncontrolled, "", "this version of Go does not name a goroutine's bubble in its stack trace")
		return false
	}
	if clockIsMonotonic() {
		monotonicBubbles.Store(true)
	}
	tr.mu.Lock()
	defer tr.mu.Unlock()
	tr.bubble, tr.scheduler = header.Bubble, header.ID
	tr.actors, tr.knock = map[uint64]*actor{}, make(chan struct{}, 1)
	trials.Store(tr.bubble, tr)
	return true
}

func (tr *trial) actor(id uint64) *actor {
	tr.mu.Lock()
	defer tr.mu.Unlock()
	a := tr.actors[id]
	if a == nil {
		a = &actor{trial: tr, id: id, resume: make(chan prim.Verdict, 1)}
		tr.actors[id] = a
	}
	return a
}

// begin is called by the scenario's own goroutine, which so gets the number 1.
func (tr *trial) begin() {
	a := tr.actor(stacks.CurrentHeader().ID)
	tr.mu.Lock()
	defer tr.mu.Unlock()
	a.number, tr.numbered = 1, 1
}

func (tr *trial) end() {
	tr.mu.Lock()
	defer tr.mu.Unlock()
	tr.ended = true
	tr.wakeScheduler()
}

func (tr *trial) arrive(a *actor, point prim.Point, site stacks.Site) {
	tr.mu.Lock()
	defer tr.mu.Unlock()
	if a.lastStep != len(tr.steps)-1 { // it has been blocked since its last step
		a.busySteps = 0
	}
	a.point, a.site, a.since, a.isStopped = point, site, len(tr.steps), true
	a.retriedAt = stacks.Site{}
	if point == prim.BeforeFirstRun {
		a.discards = 0
	}
	tr.arrived = append(tr.arrived, a)
	tr.wakeScheduler()
}

func (tr *trial) wakeScheduler() {
	select {
	case tr.knock <- struct{}{}:
	default:
	}
}

// forever is how long the bubble's clock runs on before blocked goroutines count as deadlocked.
const forever = 50 * 365 * 24 * time.Hour

func (tr *trial) schedule() {
	defer func() {
		if value := recover(); value != nil { // synctest.Wait allows one caller at a time
			tr.notePanic(value)
		}
	}()
	// The naps double, so that an abandoned trial whose timers never end is soon noticed.
	nap, hurry := time.Second, time.Microsecond
	visited := map[stacks.Site]bool{}
	for {
		synctest.Wait()
		switch tr.advance() {
		case stepped:
			nap = time.Second
			// A step at a new line is no polling, so the work there starts with a slow clock again.
			if site := tr.lastSite(); tr.hurried && !visited[site] {
				visited[site], hurry = true, time.Microsecond
			}
		case over:
			return
		case tooLong:
			tr.fail(endless, "", fmt.Sprintf("the scenario has not ended after %d steps. Look for a loop that nothing ends, "+
				"or raise Options.MaxSteps", tr.maxSteps))
			return
		case polling:
			if hurry < forever {
				hurry = tr.nap(hurry, time.Microsecond)
			}
		case idle:
			if nap > forever {
				tr.fail(deadlocked, "", "deadlock: all the scenario's goroutines are blocked")
				return
			}
			nap = tr.nap(nap, time.Second)
		}
	}
}

func (tr *trial) lastSite() stacks.Site {
	tr.mu.Lock()
	defer tr.mu.Unlock()
	return tr.steps[len(tr.steps)-1].site
}

// nap lets the clock run for d, or until there is a knock. It returns the length of the next nap:
// first after a knock, and otherwise twice d.
func (tr *trial) nap(d, first time.Duration) time.Duration {
	select {
	case <-tr.knock:
		return first
	case <-time.After(d):
		return 2 * d
	}
}

type progress uint8

const (
	stepped progress = iota
	idle             // only the clock can wake anybody
	polling          // all who can run may be waiting for the clock
	over
	tooLong
)

// pollingSteps is after how many steps without blocking an actor seems to poll.
const pollingSteps = 20

// advance lets one actor go, if it can.
func (tr *trial) advance() progress {
	tr.mu.Lock()
	defer tr.mu.Unlock()
	tr.admitArrivals()
	switch {
	case tr.abandoned || len(tr.stopped) == 0 && tr.ended:
		return over
	case len(tr.stopped) == 0:
		return idle
	case len(tr.steps) >= tr.maxSteps:
		return tooLong
	case tr.hurried && !tr.ended && !slices.ContainsFunc(tr.stopped, func(a *actor) bool { return a.busySteps < pollingSteps }):
		for _, a := range tr.stopped {
			a.busySteps = 0
		}
		return polling
	}
	i, verdict := tr.strategy.choose(tr.stopped, len(tr.steps))
	a := tr.stopped[i]
	tr.stopped = slices.Delete(tr.stopped, i, i+1)
	if !a.allows(verdict) {
		verdict = prim.Proceed
	}
	if verdict == prim.Discard {
		a.discards++
	}
	a.isStopped, a.lastStep = false, len(tr.steps)
	a.busySteps++
	tr.steps = append(tr.steps, step{move: move{a.number, verdict}, point: a.point, site: a.site})
	if tr.log != nil {
		_, _ = fmt.Fprintf(tr.log, "stmtest: goroutine %d, %s, %s\n", a.number, a.site.Position(), a.site.Operation)
	}
	a.resume <- verdict
	return stepped
}

// admitArrivals numbers new actors by their lines. Only those at one line go by their ids, which
// are usually in the order of birth, but not always. It needs mu.
func (tr *trial) admitArrivals() {
	slices.SortFunc(tr.arrived, func(a, b *actor) int {
		return cmp.Or(cmp.Compare(a.site.File, b.site.File), cmp.Compare(a.site.Line, b.site.Line), cmp.Compare(a.id, b.id))
	})
	for _, a := range tr.arrived {
		if a.number == 0 {
			tr.numbered++
			a.number = tr.numbered
		}
		i, _ := indexOf(tr.stopped, a.number)
		tr.stopped = slices.Insert(tr.stopped, i, a)
	}
	tr.arrived = tr.arrived[:0]
	select { // the scheduler has now seen all that a knock could tell
	case <-tr.knock:
	default:
	}
}

// indexOf finds an actor, or its place, among those that are sorted by number.
func indexOf(actors []*actor, number int) (i int, found bool) {
	return slices.BinarySearchFunc(actors, number, func(a *actor, n int) int { return cmp.Compare(a.number, n) })
}

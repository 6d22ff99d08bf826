package stmtest

import (
	"cmp"
	"math/rand/v2"
	"sync"
	"sync/atomic"
	"time"

	"github.com/tandem/tandem/internal/prim"
	"github.com/tandem/tandem/stmtest/internal/stacks"
)

// trials has the *trial of each bubble that is running one.
var trials sync.Map

// monotonicBubbles is set if a bubble's clock turns out to have monotonic readings, as today
// it has not. It is atomic because all goroutines read it.
var monotonicBubbles atomic.Bool

func clockIsMonotonic() bool {
	now := time.Now()
	return now != now.Round(0) // Equal would ignore the monotonic reading
}

// currentActor returns nil for a goroutine outside any scenario. Most of those are in no bubble,
// which their clock tells for far less than a stack trace.
func currentActor() prim.Actor {
	if clockIsMonotonic() && !monotonicBubbles.Load() {
		return nil
	}
	header := stacks.CurrentHeader()
	tr, ok := trials.Load(header.Bubble)
	if !ok {
		return nil
	}
	return tr.(*trial).actor(header.ID)
}

// An actor is a goroutine of a scenario.
type actor struct {
	trial  *trial
	id     uint64 // the runtime's
	resume chan prim.Verdict

	// These belong to the goroutine.
	origin     stacks.Site // of its go statement, once that is needed
	lookupLine int         // at which each lookup in a hash map begins
	operations uint64
	dice       rand.PCG

	// These are guarded by the trial's mu.
	number    int // from 1, in the order of first stops; 0 until it has had one
	point     prim.Point
	site      stacks.Site
	isStopped bool
	since     int         // the step at which it stopped
	lastStep  int         // the latest that it took
	retriedAt stacks.Site // where its latest run blocked, if it did
	busySteps int         // since it last blocked, or the clock was hurried
	discards  int         // of runs of its present call
}

// maxDiscards is how many runs of one call are thrown away at most. It is too few for the engine
// to protect the call, which could then not be stopped.
const maxDiscards = 2

// Stop implements [prim.Actor].
func (a *actor) Stop(point prim.Point) prim.Verdict {
	site := a.here()
	if site.NoStep || a.continuesLookup(point, site) {
		return prim.Proceed
	}
	a.trial.arrive(a, point, site)
	verdict := <-a.resume
	if point == prim.BeforeOperation || point == prim.BeforeAccess || point == prim.BeforeFirstRun {
		// Each operation has its own numbers, so that a shrunk schedule changes few of them.
		a.operations++
		a.dice.Seed(a.trial.seed, uint64(a.number)<<32|a.operations)
	}
	return verdict
}

// continuesLookup reports whether site is a load of Map.Load's other than its first, or a run of the
// transaction that it falls back on. Those are no steps: their number depends on the hashes, which
// differ between processes, and would spoil a replay.
func (a *actor) continuesLookup(point prim.Point, site stacks.Site) bool {
	if point == prim.BeforeFirstRun || point == prim.BeforeRerun {
		return site.Operation == "tdata.Map.Load"
	}
	if point != prim.BeforeAccess || site.TrieLine == 0 {
		return false
	}
	a.lookupLine = cmp.Or(a.lookupLine, site.TrieLine)
	return site.TrieLine != a.lookupLine
}

// here falls back on the go statement, for a goroutine such as "go v.Store(1)".
func (a *actor) here() stacks.Site {
	site := stacks.Here()
	if site.File == "" {
		if a.origin == (stacks.Site{}) {
			a.origin = stacks.Current().Site
		}
		site.File, site.Line = a.origin.File, a.origin.Line
	}
	return site
}

// NoteRetry implements [prim.Actor].
func (a *actor) NoteRetry() {
	site := a.here()
	a.trial.mu.Lock()
	defer a.trial.mu.Unlock()
	a.retriedAt = site
	if a.number != 0 {
		a.trial.steps[a.lastStep].blocked = true
	}
}

// IntN implements [prim.Actor].
func (a *actor) IntN(n int) int {
	if a.operations == 0 { // it needs its number, and holds nothing before its first operation
		a.Stop(prim.BeforeOperation)
	}
	return rand.New(&a.dice).IntN(n)
}

// allows reports whether a verdict means anything where a has stopped.
func (a *actor) allows(v prim.Verdict) bool {
	beforeRun := a.point == prim.BeforeFirstRun || a.point == prim.BeforeRerun
	if v == prim.Discard {
		return beforeRun && a.discards < maxDiscards
	}
	return v == prim.Proceed || beforeRun || a.point == prim.BeforeAccess
}

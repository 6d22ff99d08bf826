package stmtest

import (
	"slices"
	"strings"
	"time"

	"github.com/tandem/tandem/stmtest/internal/stacks"
)

// The scheduler waits for ever if a goroutine never stops, or blocks in a way that the bubble does
// not count, as on a mutex. Nothing outside a bubble may wake what is in it. So the watchdog can only
// name the cause and abandon the trial.
const (
	// The watchdog counts ticks, not time, so that a process which has been suspended is not stuck.
	tick = 250 * time.Millisecond
	// mutexTicks is how long a mutex may hold everybody up, and stuckTicks how long anything else may.
	mutexTicks = 6
	stuckTicks = 15
)

// watch returns once done is closed, or it has abandoned the trial.
func (tr *trial) watch(done <-chan struct{}) {
	ticker := time.NewTicker(tick)
	defer ticker.Stop()
	for steps, stalled := 0, 0; ; {
		select {
		case <-done:
			return
		case <-ticker.C:
		}
		stalled++
		if now := tr.stepsTaken(); now != steps {
			steps, stalled = now, 0
		}
		if stalled != mutexTicks && stalled != stuckTicks {
			continue
		}
		cause, isMutex := diagnose(tr.goroutines())
		if (isMutex || stalled == stuckTicks) && tr.stepsTaken() == steps {
			tr.fail(uncontrolled, "", cause)
			tr.abandon()
			return
		}
	}
}

func (tr *trial) stepsTaken() int {
	tr.mu.Lock()
	defer tr.mu.Unlock()
	return len(tr.steps)
}

func (tr *trial) abandon() {
	tr.mu.Lock()
	defer tr.mu.Unlock()
	tr.abandoned = true
}

// never belongs to no bubble, so a goroutine that waits for it keeps its bubble's clock from moving.
var never = make(chan struct{})

// freezeIfAbandoned keeps the scheduler from ending the bubble's T, which would report to a test that
// may be over.
func (tr *trial) freezeIfAbandoned() {
	tr.mu.Lock()
	abandoned := tr.abandoned
	tr.mu.Unlock()
	if abandoned {
		<-never
	}
}

// goroutines returns those of the scenario that are left.
func (tr *trial) goroutines() []stacks.Goroutine {
	tr.mu.Lock()
	bubble, scheduler := tr.bubble, tr.scheduler
	tr.mu.Unlock()
	if bubble == 0 {
		return nil
	}
	return slices.DeleteFunc(stacks.InBubble(bubble), func(g stacks.Goroutine) bool { return g.ID == scheduler || g.IsHarness })
}

func diagnose(goroutines []stacks.Goroutine) (cause string, isMutex bool) {
	const endless = "the scenario does not end: for seconds it has computed, or let timers fire, without any operation of Tandem's. " +
		"Look for an endless loop, a ticker that is never stopped, or a loop that polls a plain or atomic variable"
	if slices.ContainsFunc(goroutines, func(g stacks.Goroutine) bool { return g.IsRunning() }) {
		return endless, false
	}
	cause = endless
	for _, g := range goroutines {
		switch {
		case g.Durable:
		case strings.Contains(g.State, "Mutex"):
			return "a goroutine waits for a mutex at " + g.Site.Position() + ", which stmtest cannot control. Its holder has probably " +
				"stopped at a transaction, or is blocked. Unlock it first, or keep the state in a tvar.Var, or use a tdata.RWLock", true
		default:
			cause = "a goroutine waits at " + g.Site.Position() + " for something outside the scenario (" + g.State + "), which stmtest " +
				"cannot control. Make channels and contexts inside the scenario, and use net.Pipe in place of real I/O"
		}
	}
	return cause, false
}

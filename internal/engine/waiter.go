package engine

import (
	"github.com/tandem/tandem/internal/prim"
)

// The states of a waiter. A callback starts as signalled, so that whoever sets it
// up is also the one to take the first look.
const (
	signalled uint64 = iota // somebody is due to look at the cells
	armed                   // the next change must signal
	parked                  // as armed, and the goroutine is asleep on its Cond
	selecting               // as armed, and the goroutine waits for its bell or its context
	fired                   // a callback's waker has been told, and somebody will take it up
	finished                // a callback has been stopped
)

// A waiter is the one thing that waits: a sleeper, which is a goroutine, or a
// Callback. It watches cells, each through a link in that cell's queue.
type waiter struct {
	state prim.Uint64
	rang  prim.Bool // something other than a cell has ended the wait; set before the signal

	// These are fixed before the waiter is armed.
	ticket  uint64 // the lowest is the oldest in a queue; see age.go
	links   []link
	alarms  *alarm
	sleeper *sleeper // of which the waiter is a part, or nil
	waker   Waker    // a callback's
	crew    *Crew    // likewise
	listing *listing // made when a probe first lists the waiter
}

// An alarm is a timer or a registration with a context.
type alarm struct {
	stop func() bool
	next *alarm
}

// expect makes room for n calls of watch.
func (w *waiter) expect(n int) {
	if cap(w.links) < n {
		w.links = make([]link, 0, n)
	}
}

// watch has w wait for c to differ from seen.
func (w *waiter) watch(c *Cell, seen Value) {
	w.links = w.links[:len(w.links)+1]
	l := &w.links[len(w.links)-1]
	l.waiter, l.cell, l.seen = w, c, seen
}

func (w *waiter) setAlarms(o *outside) {
	if !o.deadline.IsZero() {
		w.alarms = &alarm{prim.OnDeadline(o.deadline, w.ring), w.alarms}
	}
	for _, ctx := range o.contexts {
		w.alarms = &alarm{prim.OnDone(ctx.Context, w.ring), w.alarms}
	}
}

func (w *waiter) ring() {
	w.rang.Store(true)
	if w.signal() {
		w.serve()
	}
}

// stopAlarms reports whether none has rung, or ever will.
func (w *waiter) stopAlarms() bool {
	silent := true
	for a := w.alarms; a != nil; a = a.next {
		silent = a.stop() && silent
	}
	return silent
}

// signal has somebody look at w's cells. It returns true if that is the caller,
// who must then serve w. Of all who signal at once, the swap picks one.
func (w *waiter) signal() bool {
	for {
		state := w.state.Load()
		if state == signalled || state >= fired {
			return false
		}
		if w.state.CompareAndSwap(state, signalled) {
			switch state {
			case parked:
				w.sleeper.cond.Signal()
			case selecting:
				w.sleeper.bell.Ring()
			}
			return w.sleeper == nil
		}
	}
}

// stale reports whether the wait is over. It compares values, not versions, so
// that a change which has been undone wakes nobody.
func (w *waiter) stale() bool {
	for i := range w.links {
		l := &w.links[i]
		if l.cell.isLocked() { // as in Load, which does not inline
			l.cell.unlockedSlow()
		}
		if l.cell.value() != l.seen {
			return true
		}
	}
	return w.rang.Load()
}

func (w *waiter) joinQueues() {
	for i := range w.links {
		w.links[i].join()
	}
}

func (w *waiter) leaveQueues() {
	for i := range w.links {
		w.links[i].leave()
	}
}

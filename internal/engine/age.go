package engine

import (
	"sync/atomic"
	"time"

	"github.com/tandem/tandem/internal/prim"
)

// An age is how long a blocked call has gone without its turn. It lasts across the
// call's waits. It only ever decides who goes first, so its counts need not be
// exact, and are not explored; they are atomic because the committers of several
// cells change them.
type age struct {
	passes   atomic.Int64 // how often it has been passed over
	since    atomic.Int64 // when it first was
	starving atomic.Bool
	heirs    atomic.Int64 // how many of those behind it will count as starving too
}

// epoch orders a cell's waiters. Only calls that block again move it, so that cores whose
// waits succeed at once merely read its cache line.
var epoch atomic.Uint64

// firstTicket is the same for all who first wait in one epoch. Lower tickets go first. The
// epoch is even, so this is odd, and the even number below is left for waiting again.
func firstTicket() uint64 { return epoch.Load() + 1 }

func hasWaitedAgain(ticket uint64) bool { return ticket%2 == 0 }

// ticketToWaitAgain is for a call that has been woken, and has had to block once more. It
// goes ahead of the others of its epoch, and of all who are yet to come.
func ticketToWaitAgain(ticket uint64) uint64 {
	if hasWaitedAgain(ticket) {
		return ticket
	}
	epoch.Add(2)
	return ticket - 1
}

func (s *sleeper) waitAgain() {
	s.ticket = ticketToWaitAgain(s.ticket)
	s.passOver()
}

// hasMissedAChange is false for the first change of a call, which is no pass, since the
// waiter has every chance to use it.
func (l *link) hasMissedAChange() bool {
	s := l.waiter.sleeper
	return s != nil && (l.wasWoken || s.age.passes.Load() != 0)
}

// passOver notes a change that s has not had the use of. Committers keep the count
// too, since s may not even get a core between their changes.
func (s *sleeper) passOver() (starving bool) {
	a := &s.age
	if a.starving.Load() {
		return true
	}
	now := prim.Now()
	if passes := a.passes.Add(1); passes == 1 {
		a.since.Store(int64(now))
	} else if now-time.Duration(a.since.Load()) >= starvingAfter {
		a.heirs.Store(starvingHeirs)
		a.starving.Store(true)
	} else if passes >= starvingPasses {
		a.starving.Store(true)
	}
	return a.starving.Load()
}

// bequeath follows w out of a queue in which next is behind it. If every waiter had
// to starve by itself, whoever it relieves would keep a slow lock for a few turns or
// for many, by luck, and shares would be uneven.
func (w *waiter) bequeath(next *waiter) {
	if w.sleeper == nil || next.sleeper == nil {
		return
	}
	if heirs, a := w.sleeper.age.heirs.Load(), &next.sleeper.age; heirs > 0 && !a.starving.Load() {
		a.passes.Add(1)
		a.heirs.Store(heirs - 1)
		a.starving.Store(true)
	}
}

func (s *sleeper) isStarving() bool { return s.age.starving.Load() }

// successor returns a new sleeper that goes on with the call of s.
func (s *sleeper) successor() *sleeper {
	next := &sleeper{waiter: waiter{ticket: s.ticket}, claimed: s.claimed}
	next.age.passes.Store(s.age.passes.Load())
	next.age.since.Store(s.age.since.Load())
	next.age.starving.Store(s.isStarving())
	next.age.heirs.Store(s.age.heirs.Load())
	return next.init()
}

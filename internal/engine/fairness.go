package engine

import (
	"sync/atomic"
	"time"

	"github.com/tandem/tandem/internal/prim"
)

// Fairness.
//
// A goroutine that releases something and asks for it again always beats the waiter that it
// has just woken. That is good for throughput, so it is allowed for a while. The waiter keeps
// its position in the queue, and counts the changes that it has had no use of. After
// starvingAfter, or starvingPasses changes, it is starving.
//
// A commit that wakes a starving waiter claims the cell for it. The next writer of that cell
// sleeps until the waiter has a core, and spins for at most maxClaimTime while its body runs.
// It does not yield, since on a busy machine that lasts a round of Go's run queue. A waiter whose
// condition comes true by a deadline has no commit to wake it. Once others have beaten it at
// a deadline, it makes a claim itself, which begins at the next.
//
// Unlike sync.Mutex the engine cannot hand anything over, since only the waiter's body knows
// what it wants. That may be something that will never be. So a claim that was in vain passes to
// the next waiter, for as long as the writer's maxClaimTime lasts. And claims are paid for by
// rests. Once they have held a cell's writers up for claimBudget, nobody can claim that cell for
// twice as long. Once a waiter's claims in vain have cost as much, it goes to the back of the
// queue, and makes no claim for much longer. One that is woken in vain watcherAfter times is a
// watcher, and waits to be woken while another watcher is awake (see waitQueue).
//
// A waiter with a slow body may see its condition every time, lose the run, and then have to
// block. After maxLosses such chances, the run that follows its wait is protected.
//
// Callbacks make no claims: when they run is for their executor to say.

// An age is how long a blocked call has gone without its turn. It lasts across the call's waits.
type age struct {
	// The committers of several cells use these, and so they are atomic. They only ever decide
	// who goes first, so the counts need not be exact, and are not explored.
	passes   atomic.Int64 // how often the call has been passed over
	since    atomic.Int64 // when it first was
	starving atomic.Bool
	claim    prim.Pointer[claim] // made by a committer, and dropped while the call is in no queue

	// The rest belongs to the call.
	ticket      uint64 // 0 until it has waited
	stale       group  // in which it has left waiters whose wait is over too
	vainWakeUps int
	lostChances int       // how often it has been woken, lost a run, and blocked again
	vain        account   // of its claims in vain
	deadline    time.Time // of its latest wait
	beatenAtOne bool      // it has had to block again after a deadline
}

// epoch orders a cell's waiters. Only calls that block again move it, so that cores whose
// waits succeed at once merely read its cache line. It is atomic because all cells share it.
var epoch atomic.Uint64

// firstTicket is the same for all who first wait in one epoch. Lower tickets go first. The
// epoch is even, so this is odd, and the even number below is left for waiting again.
func firstTicket() uint64 { return epoch.Load() + 3 }

// ticketToWaitAgain is for a call that has been woken, and has had to block once more. It
// goes ahead of the others of its epoch, and of all who are yet to come.
func ticketToWaitAgain(ticket uint64) uint64 {
	if ticket%2 == 0 {
		return ticket
	}
	epoch.Add(2)
	return ticket - 1
}

// noteBlocked follows a run of tx that has blocked.
func (a *age) noteBlocked(tx *Tx) {
	if tx.losses > 0 && tx.protection == nil && a.ticket != 0 {
		a.lostChances++
	}
	if !a.deadline.IsZero() {
		a.beatenAtOne = a.beatenAtOne || time.Until(a.deadline) <= 0
		a.deadline = time.Time{}
	}
	if tx.extras != nil {
		a.deadline = tx.extras.outside.deadline
	}
}

// joinQueues puts the call's waiter in its queues, at the position that is due to it.
func (a *age) joinQueues(w *waiter) {
	var k *claim
	if a.ticket == 0 {
		a.ticket = firstTicket()
	} else {
		k = a.takeClaim()
		a.waitAgain(k, w)
	}
	w.ticket, w.makesNoClaim, w.wasStarving = a.ticket, a.vain.resting, a.starving.Load()
	w.isWatcher = a.vainWakeUps >= watcherAfter && len(w.links) <= narrowWait // a wide one would hold up the others
	w.joinQueues()
	k.end(true) // only now, so that the writer's next change finds w in its queues

	if a.vain.last != nil && a.vain.last.restsCells() { // or each cell of a wide wait would cost as much again
		for i := range w.links {
			w.links[i].cell.restFor(a.vain.last)
		}
	}
	if a.beatenAtOne && !a.deadline.IsZero() && !a.vain.resting && a.starving.Load() {
		a.claimAtDeadline(w)
	}
}

// waitAgain follows a wake-up that was in vain, for which the call had the claim k, or nil.
func (a *age) waitAgain(k *claim, w *waiter) {
	a.stale = group{}
	a.vainWakeUps = min(a.vainWakeUps+1, watcherAfter)
	a.ticket = ticketToWaitAgain(a.ticket)
	a.passOver()
	if k != nil {
		k.passOn(w)
		a.noteVain(k)
	}
	a.vain.settle()
}

// noteVain sends the call to the back of its queues if its claims have cost enough.
func (a *age) noteVain(k *claim) {
	mustRest := a.vain.add(k.cost)
	if mustRest {
		a.passes.Store(0)
		a.starving.Store(false)
		a.ticket = firstTicket()
	}
}

// noteLoss follows a run that has lost.
func (a *age) noteLoss() {
	if k := a.takeClaim(); k != nil {
		a.noteVain(k)
		k.end(true)
	}
}

// passOver notes a change that the call has had no use of.
func (a *age) passOver() {
	if a.starving.Load() {
		return
	}
	now, passes := prim.Now(), a.passes.Add(1)
	if passes == 1 {
		a.since.Store(int64(now))
	} else if passes >= starvingPasses || now-time.Duration(a.since.Load()) >= starvingAfter {
		a.starving.Store(true)
	}
}

// countPasses has a commit keep the count for waiters that an earlier one has woken, since they
// may not even get a core in between. It needs q.mu, as do the next two.
func (q *waitQueue) countPasses(now Value) (starving bool) {
	for l := range leaders.front(q.lists[woken], maxSearch) {
		if l.seen == now {
			continue
		}
		if l.offered { // the first change is no pass, since the waiter has every chance to use it
			l.waiter.age.passOver()
			starving = starving || l.waiter.age.starving.Load()
		}
		l.offered, starving = true, starving || l.waiter.wasStarving
	}
	return starving
}

// claimForStarving claims the cell for the oldest waiter that is starving.
func (q *waitQueue) claimForStarving(now Value) {
	last := q.lastCost.Load()
	if l := q.oldestWoken(now, true); l != nil && q.activeClaim() == nil && !last.restsCells() {
		q.claimFor(l, last.successor())
	}
}

// oldestWoken returns the first of the woken leaders that could use a claim, or nil.
func (q *waitQueue) oldestWoken(now Value, onlyStarving bool) *link {
	for l := range leaders.front(q.lists[woken], maxSearch) {
		if a := l.waiter.age; l.seen != now && (a.starving.Load() || !onlyStarving) && !a.claim.Load().isOver() {
			return l
		}
	}
	return nil
}

// end follows the last run of a call that has waited.
func (a *age) end() {
	a.takeClaim().end(false)
	if a.stale.cell != nil {
		a.stale.wakeMore()
	}
	*a = age{} // the call is in no queue, so nobody else can reach it
}

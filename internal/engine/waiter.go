package engine

import (
	"math/bits"
	"time"

	"github.com/tandem/tandem/internal/prim"
)

// The states of a waiter.
const (
	signalled uint64 = iota // it is due to look at its cells, or is in no queue
	armed                   // the next signal counts
	parked                  // as armed, and the goroutine is asleep on its Cond
	selecting               // as armed, and the goroutine waits for its bell or its context
)

// A waiter is the one thing that waits: a sleeper, which is a goroutine, or a
// Callback. It watches cells, each through a link in that cell's queue.
type waiter struct {
	state prim.Uint64
	rang  prim.Bool // an alarm has ended the wait; set before the signal

	// These change only while the waiter is in no queue.
	makesNoClaim bool   // it is a callback, or rests
	isWatcher    bool   // see waitQueue
	wasStarving  bool   // when it joined, which spares a commit a look at the age
	ticket       uint64 // the lowest is the oldest in a queue
	kind         kind
	links        []link
	alarms       *alarm
	age          *age     // of a sleeper's call
	sleeper      *sleeper // of which the waiter is a part, or nil
	waker        Waker    // a callback's
	listing      *listing // made when a probe first lists the waiter
}

// A waiter sleeps on while the leader of its group is on its way out. So waiters whose way
// out may be much slower than another's are of another kind, and in another group.
type kind struct {
	executor *Executor // of a callback
	width    int       // 0 below 16 links, and one more for each 32 times as many
}

// An alarm is a timer or a registration with a context.
type alarm struct {
	stop func() bool
	next *alarm
}

// neverSeen differs from every value, since none uses both fields.
var neverSeen = Value{1, &neverSeenByte}

var neverSeenByte byte

// describeWait tells w what can end the blocked run's wait.
func (tx *Tx) describeWait(w *waiter) {
	if rest := tx.restAfterBlocking(); rest > 0 {
		w.setTimer(time.Now().Add(rest))
	} else {
		tx.watchReads(w)
	}
	w.kind.width = bits.Len(uint(len(w.links))) / 5
	if tx.extras == nil {
		return
	}
	o := &tx.extras.outside
	if !o.deadline.IsZero() {
		w.setTimer(o.deadline)
	}
	for _, ctx := range o.contexts {
		w.alarms = &alarm{prim.OnDone(ctx.Context, w.ring), w.alarms}
	}
}

// watchReads has w watch each cell that the run has read. Where the log has not kept the value
// that the run saw, it takes the present one, and then checks that the two are the same.
func (tx *Tx) watchReads(w *waiter) {
	if len(tx.reads.list) > 1 {
		tx.reads.dropRepeats()
	}
	w.expect(len(tx.log.list) + len(tx.reads.list))
	kept := len(tx.reads.list) == 0
	for i := range tx.log.list {
		switch e := &tx.log.list[i]; {
		case e.version == unread:
		case e.branch == unwritten:
			w.watch(e.cell, e.value)
		default:
			w.watch(e.cell, e.cell.value())
			kept = false
		}
	}
	for _, c := range tx.reads.list {
		w.watch(c, c.value())
	}
	if kept {
		return
	}
	if c := tx.staleRead(false); c != nil { // the wait is over before it has begun
		w.links = truncated(w.links, 0)
		w.watch(c, neverSeen)
	}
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

func (w *waiter) setTimer(t time.Time) { w.alarms = &alarm{prim.OnDeadline(t, w.ring), w.alarms} }

func (w *waiter) ring() {
	w.rang.Store(true)
	fired := w.signal()
	if fired != nil {
		fired.Wake()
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

// signal has w look at its cells. If w is a callback it returns its waker, which the
// caller must then call. Of all who signal at once, the swap picks one.
func (w *waiter) signal() (fired Waker) {
	for {
		state := w.state.Load()
		if state == signalled {
			return nil
		}
		if w.state.CompareAndSwap(state, signalled) {
			switch state {
			case parked:
				w.sleeper.cond.Signal()
			case selecting:
				w.sleeper.bell.Ring()
			}
			return w.waker
		}
	}
}

// stale reports whether the wait is over. It compares values, not versions, so
// that a change which has been undone runs no body.
func (w *waiter) stale() bool {
	for i := range w.links {
		if l := &w.links[i]; l.cell.Load() != l.seen {
			return true
		}
	}
	return w.rang.Load()
}

// joinQueues arms w first, and looks at the alarms afterwards. The other way round, a ring
// in between would find w signalled, and leave it to that look.
func (w *waiter) joinQueues() {
	w.state.Store(armed)
	for i := range w.links {
		w.links[i].join()
		if i%narrowWait == narrowWait-1 {
			w.age.noteCore()
		}
	}
	if w.rang.Load() {
		w.ring()
	}
}

// leaveQueues passes the wake-up on, and so must come before any user code.
func (w *waiter) leaveQueues() {
	for i := range w.links {
		l := &w.links[i]
		more := l.leave()
		if more && w.age != nil {
			w.age.stale = group{l.cell, l.seen, w.kind}
		}
		if i%narrowWait == narrowWait-1 {
			w.age.noteCore()
		}
	}
	w.age.noteCore()
}

package offer

import (
	"slices"

	"github.com/tandem/tandem/internal/engine"
	"github.com/tandem/tandem/internal/prim"
)

// A Side is one end of a line. Barriers and clocks use only Send.
type Side uint8

// The sides.
const (
	Send Side = iota
	Receive
)

func (s Side) opposite() Side { return 1 - s }

// A Line is where offers wait, first come first served. Its zero value is empty.
type Line struct {
	// posts changes whenever an offer becomes live (invariant 2). It goes up by
	// onePost, and so is never poisoned by chance.
	posts engine.Var[int]
	// Observer is nil, or is called in each transaction that completes a
	// communication. It is atomic because tracing may start at any time, and is not
	// a variable so that untraced traffic has no read to log.
	Observer prim.Pointer[func(*engine.Tx, engine.Value)]

	mu        prim.Mutex // guards all below; never held during user code or a wait
	queues    [2]queue
	links     uint64    // how many there have been, which numbers the offers
	timetable *timeNode // a clock's
	served    *Party    // a list of those for Unlock to wake
	poison    error     // set once, before posts is poisoned, and then read without mu
}

const (
	poisoned = 1
	onePost  = 2
)

// A queue has the offers at one side. Some may be decided, or of a commit that is under way.
type queue struct {
	first, last *offer
	// weight is that of them all, and one more once there is poison. It is atomic so
	// that a look at an empty queue needs no mutex.
	weight prim.Uint64
}

// A want is what an op asks of its partners, and where. It is immutable.
type want struct {
	line   *Line
	side   Side
	timed  bool                    // the line is a clock's, and in order of time
	value  engine.Value            // what a sender gives
	accept func(engine.Value) bool // what a receiver takes; nil for everything
	seat   *Seat                   // whom it stands for, at a barrier or a clock
	time   int64
}

// An offer says that a party waits for partners for one of its branches.
type offer struct {
	party  *Party
	branch *Branch
	*want
	leaf   int32 // of the op that it stands for, or of the first
	weight int32 // how many ops it stands for: all of a conjunction's at one side

	// These are guarded by the line's mu.
	number     uint64 // fixed once it is linked
	prev, next *offer // nil once it is unlinked, or it would keep later offers alive
}

func (o *offer) precedes(other *offer) bool {
	return o.time < other.time || o.time == other.time && o.number < other.number
}

// link needs mu, as do insert, unlink and dropDecided.
func (l *Line) link(o *offer) {
	l.links++
	o.number = l.links
	q := &l.queues[o.side]
	prev := q.last
	if o.seat != nil {
		o.seat.linked = append(o.seat.linked, o)
		if o.timed {
			prev = addTime(&l.timetable, o)
		}
	}
	q.insert(o, prev)
}

// insert puts o behind prev or, if that is nil, first.
func (q *queue) insert(o, prev *offer) {
	o.prev = prev
	if prev == nil {
		o.next, q.first = q.first, o
	} else {
		o.next, prev.next = prev.next, o
	}
	if o.next == nil {
		q.last = o
	} else {
		o.next.prev = o
	}
	q.addWeight(int(o.weight))
}

func (q *queue) addWeight(n int) { q.weight.Add(uint64(n)) }

// atMost returns a bound on how many ops are live at a side. It needs no mutex.
func (l *Line) atMost(side Side) int { return int(l.queues[side].weight.Load()) }

func (q *queue) holds(o *offer) bool { return o.prev != nil || q.first == o }

// unlink does nothing if o is not in the line.
func (l *Line) unlink(o *offer) {
	q := &l.queues[o.side]
	if !q.holds(o) {
		return
	}
	if o.prev == nil {
		q.first = o.next
	} else {
		o.prev.next = o.next
	}
	if o.next == nil {
		q.last = o.prev
	} else {
		o.next.prev = o.prev
	}
	o.prev, o.next = nil, nil
	q.addWeight(-int(o.weight))
	if o.seat != nil {
		o.seat.linked = slices.DeleteFunc(o.seat.linked, func(other *offer) bool { return other == o })
		if o.timed {
			removeTime(&l.timetable, o)
		}
	}
}

// dropDecided unlinks decided offers from o on, and returns the first other. Their
// owners would do it too, but may be long in coming.
func (l *Line) dropDecided(o *offer) *offer {
	for o != nil && o.party.isKnownDecided() {
		next := o.next
		l.unlink(o)
		o = next
	}
	return o
}

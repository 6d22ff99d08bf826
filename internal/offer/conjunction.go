package offer

import (
	"math"
	"sync/atomic"

	"github.com/tandem/tandem/internal/engine"
)

// A conjunction is several ops that happen in one commit, or not at all. It belongs
// to one party, and but for its last two fields it is immutable.
type conjunction struct {
	passive
	members  []Branch
	needs    []need
	counts   smallMap[place, int] // how many members are at each side of each line
	prefix   []*Branch            // the members whose code a rehearsal runs
	unbidden bool

	// hint is the need that last lacked partners. Any value is right; it is atomic
	// because all who meet the conjunction keep it up.
	hint atomic.Int32
	// nudges counts the searches that found it all its partners, but were blocked by a body.
	// Until one has, its owner need not watch the lines, or run its code for each arrival.
	nudges engine.Var[int]
}

// A need is for so many partners, and is posted as one offer. Members share one if
// they are at the same side of a channel. Its want and leaf are those of the first.
type need struct {
	*want
	leaf, count int
}

// A place is one side of a line or, if it has a seat, that seat's part of it.
type place struct {
	line *Line
	side Side
	seat *Seat
}

func (w *want) place() place { return place{w.line, w.side, w.seat} }

// partners returns where those wait whom an op at p needs.
func (p place) partners() place {
	if p.seat == nil {
		p.side = p.side.opposite()
	}
	return p
}

// CheckMember panics unless op can be in a conjunction.
func CheckMember(op Op) {
	if !op.traits().joins {
		panic("sevent: a timer, clock, context or Go channel inside All; put it around the All, as in Timeout(All(a, b), d)")
	}
}

// Conjoin returns the branch that does all the members, whose leaves are in a row.
func Conjoin(members []Branch) Branch {
	c := &conjunction{members: members, needs: make([]need, 0, len(members))}
	lastBody, known := 0, true
	for i := range members {
		b := &members[i]
		t := b.Op.traits()
		c.unbidden = c.unbidden || t.unbidden
		if w := t.want; w != nil {
			at := place{line: w.line, side: w.side}
			count := c.counts.get(at) + 1
			c.counts.set(at, count)
			if count == 1 || w.seat != nil {
				c.needs = append(c.needs, need{w, b.Leaf, 1})
			}
		}
		// What follows an action on a message cannot be known without the message.
		known = known && !b.seesValue()
		if known && (t.hasBody || b.Actions != nil) {
			c.prefix = append(c.prefix, b)
			if t.hasBody {
				lastBody = len(c.prefix)
			}
		}
	}
	c.prefix = c.prefix[:lastBody]
	for i := range c.needs {
		if n := &c.needs[i]; n.seat == nil {
			n.count = c.counts.get(n.place())
		}
	}
	return Branch{Op: c, Leaf: members[0].Leaf, all: c}
}

func (c *conjunction) traits() traits { return traits{nature: nature{unbidden: c.unbidden}} }

func (c *conjunction) try(m matcher, b *Branch) bool {
	if len(c.needs) == 0 {
		return m.commit([]entry{{m.self, newOutcome(b)}}) != blocked
	}
	culprit, err := math.MaxInt, error(nil)
	if m.self.stage != waiting { // from then on, poison and resignations come to it
		culprit, err = c.firstFailure(m.tx)
	}
	v, leaf, bodyErr := c.rehearse(m, m.self, culprit)
	if v == failed {
		culprit, err = leaf, bodyErr
	}
	if err != nil {
		m.fail(m.self, b, culprit, err)
		return true
	}
	if v != passed {
		return false
	}
	lines := logged
	if m.self.stage == waiting { // the last partner to come will search, and nudge it if need be
		c.nudges.Get(m.tx)
		lines = unlogged
	}
	return !c.lacksPartners(m.tx, b, lines) && m.search(b)
}

// nudge has the owner search again. It then waits on what the blocked body has read,
// which a partner with no body of its own would not.
func (c *conjunction) nudge(tx *engine.Tx) { c.nudges.Set(tx, c.nudges.Get(tx)+1) }

func (c *conjunction) firstFailure(tx *engine.Tx) (leaf int, err error) {
	for _, n := range c.needs {
		if err := n.failure(tx); err != nil {
			return n.leaf, err
		}
	}
	return math.MaxInt, nil
}

// rehearse sees whether a member before the leaf end fails or blocks, whoever the
// partners are. It undoes what it runs.
//
// It runs the members in order with their actions, and stops where it cannot go on,
// so each body sees just what it would in the commit. Skipping ahead would show it
// a state in which an earlier member is half done.
func (c *conjunction) rehearse(m matcher, owner *Party, end int) (v verdict, leaf int, err error) {
	v = passed
	if len(c.prefix) == 0 {
		return v, 0, nil
	}
	m.keepIf(func() bool {
		for _, b := range c.prefix {
			leaf = b.Leaf
			if leaf >= end {
				break
			}
			var ready bool
			ready, err = m.runBody(owner, b, new(engine.Value))
			switch {
			case !ready:
				v = blocked
			case err != nil:
				v = failed
			}
			// An action's panic proves nothing, since its op may never happen.
			if v != passed || (matcher{tx: m.tx}).runActions(owner, b, engine.Value{}) != nil {
				break
			}
		}
		return false
	})
	return v, leaf, err
}

// A reading says whether a look at a line is logged, so that a later post ends the run or its wait.
type reading bool

const logged, unlogged reading = true, false

// lacksPartners reports whether some need is sure not to be met, even with the help of
// searcher, whose offers may not be posted. It starts at the need that last was not.
// So while n partners come one by one, they take O(n) steps between them.
func (c *conjunction) lacksPartners(tx *engine.Tx, searcher *Branch, lines reading) bool {
	hint := int(c.hint.Load())
	for step := range len(c.needs) {
		if i := (hint + step) % len(c.needs); c.needs[i].isShort(tx, searcher, lines) {
			if i != hint {
				c.hint.Store(int32(i))
			}
			return true
		}
	}
	return false
}

func (n need) isShort(tx *engine.Tx, searcher *Branch, lines reading) bool {
	if n.seat != nil {
		return n.seat.roster.missing.Get(tx) > searcher.countAt(n.line, n.side)
	}
	if lines == logged {
		_ = n.line.enter(tx) // a poisoned line has no live offers
	}
	return n.line.atMost(n.side.opposite())+searcher.countAt(n.line, n.side.opposite()) < n.count
}

// countAt returns how many of b's ops are at a side of a line. b may be nil.
func (b *Branch) countAt(l *Line, side Side) int {
	if b == nil {
		return 0
	}
	if b.all != nil {
		return b.all.counts.get(place{line: l, side: side})
	}
	if w := b.Op.traits().want; w.line == l && w.side == side {
		return 1
	}
	return 0
}

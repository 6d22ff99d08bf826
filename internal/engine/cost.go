package engine

import (
	"sync"
	"time"

	"github.com/tandem/tandem/internal/prim"
)

// A cost is how long writers were held up by a claim, and by those to which it was passed on.
// Rests are measured by it (see fairness.go). A nil cost is none.
type cost struct {
	debt time.Duration // what earlier claims on the cell have cost, which no rest has paid for

	mu           sync.Mutex // guards all below
	claims, open int        // how many have shared it, and how many of those have not ended
	vain         bool       // the last that has ended was
	writers      int        // how many wait now
	heldUp       bool       // some have waited, from the first of these times until the second
	from, until  time.Duration
}

func (c *cost) addClaim() {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.claims++
	c.open++
}

func (c *cost) endClaim(vain bool) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.open--
	c.vain, c.until = vain, prim.Now()
}

// noteWriter counts a writer in or out. The cost of a claim in vain lasts until the last writer
// has a core again, which on a busy machine can be long after it was woken.
func (c *cost) noteWriter(n int) {
	c.mu.Lock()
	defer c.mu.Unlock()
	now := prim.Now()
	if !c.heldUp {
		c.heldUp, c.from, c.until = true, now, now
	}
	c.writers += n
	if c.open > 0 || c.vain {
		c.until = now
	}
}

// A charge is a cost at one moment.
type charge struct {
	heldUp bool
	claims int
	length time.Duration
	ago    time.Duration // since it ended; a synctest bubble's clock can make this negative
}

func (c *cost) charge() charge {
	if c == nil {
		return charge{}
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	if !c.heldUp {
		return charge{claims: c.claims}
	}
	now, until := prim.Now(), c.until
	if c.writers > 0 && (c.open > 0 || c.vain) {
		until = now
	}
	return charge{true, c.claims, until - c.from, now - until}
}

// isWithin reports whether a rest of that length, which began when h ended, is still going on.
func (h charge) isWithin(rest time.Duration) bool {
	return h.heldUp && 0 <= h.ago && h.ago < min(rest, maxRest)
}

// restsCells reports whether the cells that have c as their last cost may not be claimed now.
// Cheap claims add up first. A rest after each could cover, turn after turn, the one change
// of several that the waiter needs.
func (c *cost) restsCells() bool {
	h := c.charge()
	return h.heldUp && c.debt+h.length >= claimBudget && h.isWithin(cellRest*(c.debt+h.length))
}

// successor returns the cost of the next claim on a cell whose rest, if any, is over.
func (c *cost) successor() *cost {
	next := new(cost)
	if c != nil {
		if debt := c.debt + c.charge().length; debt < claimBudget {
			next.debt = debt
		}
	}
	return next
}

// restFor has c rest for a claim's cost, unless it is resting already.
func (c *Cell) restFor(latest *cost) {
	if q := c.queue.Load(); q != nil && !q.lastCost.Load().restsCells() {
		q.lastCost.Store(latest)
	}
}

// An account adds up what one call's claims in vain have cost.
type account struct {
	last    *cost // which may still grow
	length  time.Duration
	claims  int // these two are of the earlier ones
	resting bool
}

// add notes a claim in vain, and reports whether the call must now rest. The limits are drawn at
// random, since fixed ones could fall in step with the program's changes.
func (a *account) add(c *cost) (mustRest bool) {
	h := c.charge()
	if !h.heldUp || c == a.last {
		return false
	}
	earlier := a.last.charge()
	a.last, a.length, a.claims = c, a.length+earlier.length, a.claims+earlier.claims
	if a.length+h.length < claimBudget && a.claims+h.claims < freeClaims {
		return false
	}
	luck := freeClaims + prim.IntN(freeClaims)
	a.resting = a.length+h.length >= claimBudget*time.Duration(luck)/freeClaims || a.claims+h.claims >= luck
	return a.resting
}

// settle ends the rest, if it is over.
func (a *account) settle() {
	if !a.resting {
		return
	}
	if h := a.last.charge(); !h.isWithin(claimantRest * (a.length + h.length)) {
		*a = account{}
	}
}

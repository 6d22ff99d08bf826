package offer

import (
	"time"

	"github.com/tandem/tandem/internal/prim"
)

var parties = prim.Pool{New: newParty}

func newParty() any { return new(Party) }

// NewParty returns a party with no branches, and perhaps with room for some.
func NewParty() *Party { return parties.Get().(*Party) }

// Release follows the last use of p and its outcome. A party that still has offers is
// not reused, since others may be reading it.
func (p *Party) Release() {
	if len(p.offers) > 0 {
		return
	}
	clear(p.Branches)
	p.Branches, p.Outcome, p.Start = p.Branches[:0], Outcome{}, time.Time{}
	p.stage, p.unbidden, p.waker = looking, false, nil
	p.selector.forget()
	parties.Put(p)
}

// dropOffers leaves a party that nobody else can reach as it was before it waited.
func (p *Party) dropOffers() {
	clear(p.offers)
	p.offers, p.nextServed = p.offers[:0], nil
	p.custody.Store(transactional)
}

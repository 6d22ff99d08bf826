package offer

import (
	"slices"

	"github.com/tandem/tandem/internal/engine"
)

// post reports whether p has any offers.
func (p *Party) post(tx *engine.Tx) bool {
	if p.offers == nil {
		p.offers = p.makeOffers()
	}
	for i := range p.offers {
		p.offers[i].Item.member.Op.(sharedOp).post(tx, &p.offers[i])
	}
	// A clock can move for the sake of others, once p's offers are all there.
	for i := range p.offers {
		if tick, ok := p.offers[i].Item.member.Op.(*Tick); ok {
			tick.roster().settleClock(matcher{tx: tx})
		}
	}
	return p.offers != nil
}

func (p *Party) makeOffers() (offers []posting) {
	for i := range p.Branches {
		b := &p.Branches[i]
		for j := range b.Width() {
			if _, ok := b.member(j).Op.(sharedOp); !ok {
				continue
			}
			if offers == nil {
				offers = make([]posting, 0, len(p.Branches)-i)
			}
			offers = slices.Grow(offers, 1)[:len(offers)+1] // appending would copy a whole node
			offers[len(offers)-1].Item = offer{p, b, b.member(j)}
		}
	}
	return offers
}

// deliver decides p from another party's transaction.
func (p *Party) deliver(tx *engine.Tx, o *Outcome) {
	p.result.Set(tx, o)
	p.withdrawOffers(tx)
}

func (p *Party) withdrawOffers(tx *engine.Tx) {
	for i := range p.offers {
		p.offers[i].Item.member.Op.(sharedOp).withdraw(tx, &p.offers[i])
	}
}

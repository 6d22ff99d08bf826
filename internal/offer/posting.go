package offer

import (
	"slices"

	"github.com/tandem/tandem/internal/engine"
)

// These are the fates of a party that no partner has decided. The package's doc has the transitions.
var (
	posted  Outcome // the offers are live
	retired Outcome // the owner has decided the party, or has withdrawn it
)

func (p *Party) isLive(tx *engine.Tx) bool {
	fate := p.fate.Get(tx)
	return fate == &posted || fate == nil && p.custody.Load() == exposed
}

// isKnownDecided needs no transaction, since a decision is for good. It never waits,
// and so may miss one.
func (p *Party) isKnownDecided() bool {
	if p.custody.Load() == taken {
		return true
	}
	v, _, ok := p.fate.Cell().Peek()
	fate := engine.Decode[*Outcome](v)
	return ok && fate != nil && fate != &posted
}

// isPosted reports whether partners may decide p.
func (p *Party) isPosted() bool { return p.stage == waiting && len(p.offers) > 0 }

// post has tx make p's offers live. It returns false if there are none.
func (p *Party) post(tx *engine.Tx) bool {
	if len(p.offers) == 0 && !p.selector.hasChannels() {
		p.prepare()
	}
	if len(p.offers) == 0 {
		return false
	}
	p.fate.Set(tx, &posted)
	for i := range p.offers {
		p.offers[i].line.notePost(tx)
	}
	p.countAtSeats(tx, 1)
	tx.TakePlace((*posting)(p))
	return true
}

// prepare lists what p is to wait for. Nobody else can see that yet.
func (p *Party) prepare() {
	hasGoChannels := false
	for i := range p.Branches {
		b := &p.Branches[i]
		t := b.Op.traits()
		p.unbidden = p.unbidden || t.unbidden
		switch {
		case t.want != nil:
			p.offers = slices.Grow(p.offers, len(p.Branches)-i)
			p.addOffer(b, need{t.want, b.Leaf, 1})
		case t.goUse != noGoChannel:
			hasGoChannels = true
		case b.all != nil:
			p.offers = slices.Grow(p.offers, len(b.all.needs))
			for _, n := range b.all.needs {
				p.addOffer(b, n)
			}
		}
	}
	if hasGoChannels {
		p.needSelector().list()
	}
}

// A posting links a party's offers during the commit that makes them live. If the run linked
// them, each party that had lost its run would leave offers that all partners had to step over.
type posting Party

func (p *posting) Take() {
	for i := range p.offers {
		o := &p.offers[i]
		o.line.mu.Lock()
		o.line.link(o)
		o.line.mu.Unlock()
	}
}

// Void leaves new offers for the next try. A scan may be standing on an old one, and would
// skip others if that came back at the end of its line.
func (p *posting) Void() {
	(*Party)(p).unlinkOffers(nil)
	p.offers = slices.Clone(p.offers)
	for i := range p.offers {
		p.offers[i].number = 0
	}
}

// addOffer needs room.
func (p *Party) addOffer(b *Branch, n need) {
	p.offers = p.offers[:len(p.offers)+1] // appending would build it on the stack, and copy it
	o := &p.offers[len(p.offers)-1]
	o.party, o.branch, o.want, o.leaf, o.weight = p, b, n.want, int32(n.leaf), int32(n.count)
	if n.seat != nil {
		p.seats = append(p.seats, n.seat)
	}
}

// beginWaiting follows the commit of post. A clock may then move for the sake of others.
func (p *Party) beginWaiting() {
	p.stage = waiting
	for i := range p.offers {
		if o := &p.offers[i]; o.timed && o.seat.roster.missing.Load() == 0 {
			decideOthers(o.seat.roster.settleClock)
		}
	}
}

// seal gives a live party its fate, which withdraws all its offers at once.
func (p *Party) seal(tx *engine.Tx, fate *Outcome) {
	p.fate.Set(tx, fate)
	p.countAtSeats(tx, -1)
}

// retire withdraws the offers of a party that a Go channel has decided, unless that is done.
func (p *Party) retire(tx *engine.Tx) {
	if p.isLive(tx) {
		p.seal(tx, &retired)
	}
}

func (p *Party) countAtSeats(tx *engine.Tx, n int) {
	for _, seat := range p.seats {
		seat.addOffers(tx, n)
		if r := seat.roster; p.interlock() != nil {
			r.pausable.Set(tx, r.pausable.Get(tx)+n)
		}
	}
}

// unlinkOffers skips those of the branch gone, which are known to have left their lines.
func (p *Party) unlinkOffers(gone *Branch) {
	for i := range p.offers {
		if o := &p.offers[i]; o.branch != gone {
			o.line.mu.Lock()
			o.line.unlink(o)
			o.line.mu.Unlock()
		}
	}
}

// finish clears up after a party whose offers are not live.
func (p *Party) finish() {
	if p.stage == waiting {
		p.unlinkOffers(nil)
	}
	p.stage = finished
}

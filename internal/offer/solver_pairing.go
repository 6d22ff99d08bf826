package offer

import (
	"iter"
	"slices"

	"github.com/tandem/tandem/internal/offer/matching"
)

// A pairing finds mates for the ends of one set of a search. An end is a send or a
// receive of the set, or a seat at one of its barriers that the set does not fill. Its
// mate is an opposite end, or a party outside the set that offers a single.
type pairing struct {
	*search
	ends     []*end
	groups   smallMap[place, *group]
	singles  smallMap[*Party, *end] // as optional vertices, made when they are met
	arrivals []slot                 // the set's own, at barriers
	barriers []*Roster
}

type end = matching.Vertex[slot]

// A slot is an op, as an offer that is in no line. A seat to fill has no party, and the
// slot of a single has only that.
type slot struct {
	offer
	entry   int    // its party's place in the set
	group   *group // of an end
	choosy  bool   // the search picks its sender, so it takes no single
	partner *offer // the single that it meets, once the pairing is complete
}

// A group is the ends at one place.
type group struct {
	ends     []*end
	room     [1]*end // for the usual one
	opposite *group  // or nil
	partners *listing
	skipped  int // how many of the first partners the greedy pass has no more use for
	mated    int // and of the first opposite ends
	stuck    bool
}

// solve reports whether every end has a mate. If so, it returns the offers that have
// a right to go first. If not, it returns those of which one must join the set.
func (p *pairing) solve() (candidates iter.Seq[*offer], complete bool) {
	p.addOps()
	fillable := p.addSeats()
	if !fillable {
		return noOffers, false
	}
	for _, e := range p.ends {
		if e.Mate == nil {
			p.mateGreedily(e)
		}
	}
	least := enough + 1
	for _, e := range p.ends {
		g := e.Item.group
		if e.Mate != nil || g.stuck {
			continue
		}
		if !p.hasEnough(g) {
			return noOffers, false
		}
		stuck := matching.Cover(e, p.neighbours)
		if stuck != nil {
			g.stuck = true
			helpers := p.helpers(stuck)
			if n := countUpToEnough(helpers); n <= 1 { // there is no choice to make
				return helpers, false
			} else if n < least { // the scarcest first, which finds a dead end soonest
				candidates, least = helpers, n
			}
		}
	}
	if candidates != nil {
		return candidates, false
	}
	p.notePartners()
	return p.elders, true
}

func (p *pairing) addOps() {
	p.ends = make([]*end, 0, 2*len(p.set))
	for i, pick := range p.set {
		for j := range pick.branch.Width() {
			member := pick.branch.member(j)
			op := slot{offer: pick.offerFor(member), entry: i}
			op.choosy = p.values == valuesSearched && member.seesValue() && pick.branch.all != nil
			switch {
			case op.want == nil:
			case op.seat != nil:
				p.arrivals = append(p.arrivals, op)
			default:
				p.addEnd(op)
			}
		}
	}
}

func (p pick) offerFor(member *Branch) offer {
	return offer{party: p.party, branch: p.branch, want: member.Op.traits().want, leaf: int32(member.Leaf)}
}

// addSeats returns false if the set fills a seat twice, or a seat cannot be filled.
func (p *pairing) addSeats() bool {
	if p.called != nil {
		p.barriers = append(p.barriers, p.called)
	}
	var filled smallMap[*Seat, bool]
	var unposted smallMap[*Roster, int]
	for i := range p.arrivals {
		seat := p.arrivals[i].seat
		if filled.get(seat) {
			return false
		}
		filled.set(seat, true)
		if seat.offers.Get(p.tx) == 0 {
			unposted.set(seat.roster, unposted.get(seat.roster)+1)
		}
		if !slices.Contains(p.barriers, seat.roster) {
			p.barriers = append(p.barriers, seat.roster)
		}
	}
	for _, r := range p.barriers {
		if r.missing.Get(p.tx) > unposted.get(r) {
			return false
		}
		for _, seat := range p.seatsOf(r) {
			if !filled.get(seat) {
				p.addEnd(slot{offer: offer{want: &seat.arrival.want}})
			}
		}
	}
	return true
}

func (p *pairing) addEnd(op slot) {
	e := &end{Item: op}
	g := p.groupAt(op.place())
	e.Item.group, p.ends, g.ends = g, append(p.ends, e), append(g.ends, e)
}

func (p *pairing) groupAt(at place) *group {
	if g := p.groups.get(at); g != nil {
		return g
	}
	g := &group{partners: p.listingAt(at.partners())}
	g.ends = g.room[:0]
	if at.seat == nil { // a seat has only the one end
		p.groups.set(at, g)
		g.opposite = p.groups.get(at.partners())
		if g.opposite != nil {
			g.opposite.opposite = g
		}
	}
	return g
}

// single returns the vertex of o's party, or nil if o is no single from outside the set.
func (p *pairing) single(o *offer) *end {
	if o.branch.all != nil || p.present.get(o.party) {
		return nil
	}
	v := p.singles.get(o.party)
	if v == nil {
		v = &end{Item: slot{offer: offer{party: o.party}}, Optional: true}
		p.singles.set(o.party, v)
	}
	return v
}

// neighbours yields those who could be e's mate: ends, and then singles, oldest first.
func (p *pairing) neighbours(e *end) iter.Seq[*end] {
	return func(yield func(*end) bool) {
		for v, o := range p.opposites(e, 0, 0) {
			if p.fits(&e.Item.offer, o) && !yield(v) {
				return
			}
		}
	}
}

// opposites is neighbours before the predicates are asked, less the first so many of each kind.
func (p *pairing) opposites(e *end, ends, singles int) iter.Seq2[*end, *offer] {
	return func(yield func(*end, *offer) bool) {
		g := e.Item.group
		if g.opposite != nil {
			for _, other := range g.opposite.ends[ends:] {
				if !yield(other, &other.Item.offer) {
					return
				}
			}
		}
		if e.Item.choosy {
			return
		}
		for o := range p.offers(g.partners, singles) {
			if v := p.single(o); v != nil && !yield(v, o) {
				return
			}
		}
	}
}

// mateGreedily gives e its first free neighbour. That keeps messages in order, and
// mostly leaves Cover nothing to do.
func (p *pairing) mateGreedily(e *end) {
	g := e.Item.group
	for ; g.skipped < len(g.partners.offers); g.skipped++ {
		if v := p.single(g.partners.offers[g.skipped]); v != nil && v.Mate == nil {
			break
		}
	}
	for g.opposite != nil && g.mated < len(g.opposite.ends) && g.opposite.ends[g.mated].Mate != nil {
		g.mated++
	}
	for v, o := range p.opposites(e, g.mated, g.skipped) {
		if v.Mate == nil && p.fits(&e.Item.offer, o) {
			e.Mate, v.Mate = v, e
			return
		}
	}
}

// notePartners finds the offer by which each single is in the pairing.
func (p *pairing) notePartners() {
	for _, e := range p.ends {
		if !e.Mate.Optional {
			continue
		}
		offers := e.Mate.Item.party.offers
		for i := 0; i < len(offers) && e.Item.partner == nil; i++ {
			if o := &offers[i]; o.branch.all == nil && o.place() == e.Item.group.partners.place && p.fits(&e.Item.offer, o) {
				e.Item.partner = o
			}
		}
	}
}

package offer

import (
	"iter"
	"slices"
)

// This is how a pairing tells its search which branches to add to the set.

// enough is the number of candidates at which counting them stops, so that a long
// line is not read to its end.
const enough = 4

func noOffers(func(*offer) bool) {}

func countUpToEnough(offers iter.Seq[*offer]) (n int) {
	for range offers {
		n++
		if n == enough {
			break
		}
	}
	return n
}

// hasEnough reports whether g's ends could all have mates, going by numbers alone.
// Without it, a search for 20 senders among 19 would try every subset.
func (p *pairing) hasEnough(g *group) bool {
	lacking := len(g.ends)
	if g.opposite != nil {
		lacking -= len(g.opposite.ends)
	}
	takesSingles := slices.ContainsFunc(g.ends, func(e *end) bool { return !e.Item.choosy })
	for i := 0; lacking > 0; i++ {
		o := p.offerAt(g.partners, i)
		if o == nil {
			return false
		}
		if takesSingles && p.single(o) != nil || p.mayJoin(o) {
			lacking -= int(o.weight)
		}
	}
	return true
}

// helpers yields the offers whose branch would give one of the stuck ends a new neighbour.
func (p *pairing) helpers(stuck []*end) iter.Seq[*offer] {
	var groups []*group
	var ends smallMap[*group, []*end]
	for _, e := range stuck {
		g := e.Item.group
		if ends.get(g) == nil {
			groups = append(groups, g)
		}
		ends.set(g, append(ends.get(g), e))
	}
	return func(yield func(*offer) bool) {
		for _, g := range groups {
			for o := range p.offers(g.partners, 0) {
				helped := func(e *end) bool { return (o.branch.all != nil || e.Item.choosy) && p.suits(o, e) }
				if p.mayJoin(o) && slices.ContainsFunc(ends.get(g), helped) && !yield(o) {
					return
				}
			}
		}
	}
}

// elders yields the conjunctions that have waited longer than a single whose place they
// could take. First come first served holds for them too.
func (p *pairing) elders(yield func(*offer) bool) {
	for _, first := range p.ends {
		g := first.Item.group
		if first != g.ends[0] {
			continue
		}
		for _, o := range g.partners.offers { // which reach at least to the last single taken
			overtaken := func(e *end) bool { return e.Item.partner != nil && o.precedes(e.Item.partner) && p.suits(o, e) }
			if o.branch.all != nil && p.mayJoin(o) && slices.ContainsFunc(g.ends, overtaken) && !yield(o) {
				return
			}
		}
	}
}

// suits reports whether any of the ops that o stands for could be e's mate.
func (p *pairing) suits(o *offer, e *end) bool {
	for i := int(o.leaf) - o.branch.Leaf; i < o.branch.Width(); i++ {
		op := pick{o.party, o.branch}.offerFor(o.branch.member(i))
		if op.want != nil && op.place() == o.place() && p.fits(&e.Item.offer, &op) {
			return true
		}
	}
	return false
}

package offer

import (
	"cmp"
	"math"
	"slices"

	"github.com/tandem/tandem/internal/engine"
)

// commit hands out the values of a complete pairing, and has the matcher run its code.
func (p *pairing) commit() {
	for _, e := range p.ends {
		if g := e.Item.group; e == g.ends[0] && len(g.ends) > 1 && g.opposite != nil {
			p.sortMates(g)
		}
	}
	if p.done { // a predicate has panicked
		return
	}
	entries := p.entries()
	slices.SortStableFunc(entries[:len(p.set)], func(a, b entry) int { return a.rank() - b.rank() })
	v := p.matcher.commit(entries)
	p.done = v != blocked
	if v == passed {
		p.record()
	}
	if v == blocked {
		p.noteBlocked()
	}
}

func (p *pairing) noteBlocked() {
	if p.values == anyValues && slices.ContainsFunc(p.ends, actsOnMessage) {
		p.values = valuesSuspect
	}
	for _, pick := range p.set {
		if all := pick.branch.all; all != nil && all.unbidden && pick.party != p.self {
			all.nudge(p.tx)
		}
	}
}

// A match is an end's mate, apart from the end.
type match struct {
	mate    *end
	partner *offer // if the mate is a single
	op      *offer
	number  uint64
}

func (a match) compare(b match) int {
	return cmp.Or(cmp.Compare(a.number, b.number), cmp.Compare(a.op.leaf, b.op.leaf))
}

// sortMates gives each party's earlier members the partners that have waited longer,
// as far as their predicates allow. With singles alone, the greedy pass has done so.
func (p *pairing) sortMates(g *group) {
	for rest := g.ends; len(rest) > 0; {
		var ends []*end
		var matches []match
		for party := rest[0].Item.party; len(rest) > 0 && rest[0].Item.party == party; rest = rest[1:] {
			if e := rest[0]; !e.Item.choosy && !e.Mate.Item.choosy {
				ends, matches = append(ends, e), append(matches, match{e.Mate, e.Item.partner, mateOf(e), numberOf(mateOf(e))})
			}
		}
		p.sortMatches(ends, matches)
		for i, e := range ends {
			e.Mate, e.Item.partner, matches[i].mate.Mate = matches[i].mate, matches[i].partner, e
		}
	}
}

func (p *pairing) sortMatches(ends []*end, matches []match) {
	fits := func(i int, m match) bool { return p.fits(&ends[i].Item.offer, m.op) }
	sorted, fitting := slices.SortedFunc(slices.Values(matches), match.compare), 0
	for fitting < len(ends) && fits(fitting, sorted[fitting]) {
		fitting++
	}
	if fitting == len(ends) {
		copy(matches, sorted)
		return
	}
	for i := range matches {
		for j := i + 1; j < len(matches); j++ {
			if matches[j].compare(matches[i]) < 0 && fits(i, matches[j]) && fits(j, matches[i]) {
				matches[i], matches[j] = matches[j], matches[i]
			}
		}
	}
}

// numberOf returns the number of the offer that stands for op. Without one in a line, it is the newest.
func numberOf(op *offer) uint64 {
	for i := range op.party.offers {
		if o := &op.party.offers[i]; o.number != 0 && o.branch == op.branch && o.place() == op.place() {
			return o.number
		}
	}
	return math.MaxUint64
}

// rank orders the code of a set: conjunctions with bodies, other conjunctions, and then
// singles. So code that cannot block does not decide whether a body does.
func (e entry) rank() int {
	switch all := e.Branch.all; {
	case all == nil:
		return 2
	case all.unbidden:
		return 0
	}
	return 1
}

func actsOnMessage(e *end) bool {
	b := e.Item.branch
	return b != nil && b.all != nil && b.member(int(e.Item.leaf)-b.Leaf).seesValue()
}

// entries returns the set and then its singles, with the values that their ops are given.
func (p *pairing) entries() []entry {
	entries := make([]entry, 0, len(p.set)+len(p.ends))
	for _, pick := range p.set {
		entries = append(entries, entry{pick.party, newOutcome(pick.branch)})
	}
	give := func(op *slot, v engine.Value) { *entries[op.entry].slot(int(op.leaf)) = v }
	for i := range p.arrivals {
		give(&p.arrivals[i], p.arrivals[i].seat.roster.phase(p.tx))
	}
	for _, e := range p.ends {
		given := e.Item.value
		if seat := e.Item.seat; seat != nil {
			given = seat.roster.phase(p.tx)
		} else {
			give(&e.Item, mateOf(e).value) // a receiver's is the zero Value
		}
		if single := e.Item.partner; single != nil {
			entries = append(entries, entry{single.party, Outcome{Branch: single.branch, value: given}})
		}
	}
	return entries
}

func mateOf(e *end) *offer {
	if e.Item.partner != nil {
		return e.Item.partner
	}
	return &e.Mate.Item.offer
}

// record tells traces and barriers what has happened.
func (p *pairing) record() {
	for _, e := range p.ends {
		if op := &e.Item; op.seat == nil && (op.side == Send || op.partner != nil) {
			sender, _ := bySide(&op.offer, mateOf(e))
			op.line.observe(p.tx, sender.value)
		}
	}
	for _, r := range p.barriers {
		r.endRound(p.tx)
	}
}

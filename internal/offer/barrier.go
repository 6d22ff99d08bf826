package offer

import (
	"iter"

	"github.com/tandem/tandem/internal/txlist"
)

// A round is a search like any other: each member must come with a party of its
// own, and may bring a conjunction.
func (a Arrival) try(m matcher, b *Branch) bool {
	return a.refused(m, b) || a.isLast(m.tx) && m.search(b)
}

// LeaveBarrier resigns, which may complete the round.
func (s *Seat) LeaveBarrier() { s.resign((*Roster).settleBarrier) }

func (r *Roster) settleBarrier(m matcher) {
	for r.full(m.tx) {
		s := newSearch(m)
		s.groupAt(r).(*round).called = true
		if !s.run() {
			return
		}
	}
}

// A round is the part of a search that is at one barrier.
type round struct {
	roster   *Roster
	called   bool // the round must complete even though no slot is in it yet
	arrivals []arrival
	taken    map[*Seat]bool
	cursor   *txlist.Node[Seat] // every seat before it is taken
}

type arrival struct {
	slot
	cursor *txlist.Node[Seat] // the round's, before this arrival
}

func (r *Roster) newGroup(s *search) group {
	return &round{roster: r, taken: map[*Seat]bool{}, cursor: r.seats.First(s.tx)}
}

func (sl slot) seat() *Seat { return sl.member.Op.(Arrival).Seat }

func (g *round) add(sl slot) bool {
	if g.taken[sl.seat()] {
		return false
	}
	g.taken[sl.seat()] = true
	g.arrivals = append(g.arrivals, arrival{sl, g.cursor})
	return true
}

func (g *round) drop() {
	last := g.arrivals[len(g.arrivals)-1]
	delete(g.taken, last.seat())
	g.arrivals, g.cursor = g.arrivals[:len(g.arrivals)-1], last.cursor
}

func (g *round) active() bool { return g.called || len(g.arrivals) > 0 }

func (g *round) wants(s *search) (int, iter.Seq[*offer]) {
	if !g.active() {
		return 0, nil
	}
	// Only the searcher's own arrivals can make up for a missing offer.
	if g.roster.missing.Get(s.tx) > len(g.arrivals) {
		return 1, func(func(*offer) bool) {}
	}
	for g.cursor != nil && g.taken[&g.cursor.Item] {
		g.cursor = g.roster.seats.Next(s.tx, g.cursor)
	}
	if g.cursor == nil {
		return 0, nil
	}
	return 1, s.available(&g.cursor.Item.offers, nil)
}

func (g *round) assign(s *search) {
	phase := int(g.roster.now.Get(s.tx))
	for _, a := range g.arrivals {
		a.give(s, &phase)
	}
}

func (g *round) complete(s *search) {
	if g.active() {
		phase := g.roster.now.Get(s.tx)
		g.roster.now.Set(s.tx, phase+1)
		notify(s.tx, &g.roster.Observer, new(int(phase)))
	}
}

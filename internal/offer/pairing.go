package offer

import (
	"iter"
	"slices"
)

// A pairing is the part of a search that is at one channel. It keeps as many
// senders and receivers paired as can be, by Kuhn's augmenting paths.
type pairing struct {
	channel *Channel
	ends    [2][]*end   // by direction
	added   []Direction // in order
	pairs   int
	visit   int // counts the searches for a path
}

type end struct {
	slot
	mate    *end
	visited int
}

func (c *Channel) newGroup(*search) group { return &pairing{channel: c} }

func (g *pairing) add(sl slot) bool {
	d := sl.comm().Direction
	g.ends[d], g.added = append(g.ends[d], &end{slot: sl}), append(g.added, d)
	return true
}

func (g *pairing) drop() {
	d := g.added[len(g.added)-1]
	last := len(g.ends[d]) - 1
	if mate := g.ends[d][last].mate; mate != nil {
		mate.mate = nil
		g.pairs--
	}
	g.ends[d], g.added = g.ends[d][:last], g.added[:len(g.added)-1]
}

func (g *pairing) wants(s *search) (int, iter.Seq[*offer]) {
	for _, sender := range g.ends[Send] {
		if g.visit++; sender.mate == nil && g.pairs < len(g.ends[Receive]) && g.augment(s, sender) {
			g.pairs++
		}
	}
	d := Send
	if len(g.ends[Receive]) > len(g.ends[Send]) {
		d = Receive
	}
	wanted := len(g.ends[d]) - g.pairs
	if wanted == 0 {
		return 0, nil
	}
	return wanted, s.available(&g.channel.lines[d.opposite()], func(o *offer) bool {
		return slices.ContainsFunc(g.ends[d], func(e *end) bool {
			if d == Send {
				return s.fits(&e.offer, o)
			}
			return s.fits(o, &e.offer)
		})
	})
}

// augment finds the sender a receiver, if need be by moving others on. It tries
// free receivers first, so that messages stay in order where they can.
func (g *pairing) augment(s *search, sender *end) bool {
	for _, free := range [...]bool{true, false} {
		for _, r := range g.ends[Receive] {
			if (r.mate == nil) != free || r.visited == g.visit || !s.fits(&sender.offer, &r.offer) {
				continue
			}
			if r.visited = g.visit; free || g.augment(s, r.mate) {
				sender.mate, r.mate = r, sender
				return true
			}
		}
	}
	return false
}

// fits reports whether two offers can meet. A predicate that panics ends the search.
func (s *search) fits(sender, receiver *offer) bool {
	if s.done || sender.party == receiver.party {
		return false
	}
	v := s.accepts(sender, receiver)
	s.done = v == failed
	return v == passed
}

func (g *pairing) assign(s *search) {
	for _, sender := range g.ends[Send] {
		sender.mate.give(s, sender.comm().Value)
	}
}

func (g *pairing) complete(s *search) {
	for _, sender := range g.ends[Send] {
		notify(s.tx, &g.channel.Observer, sender.comm().Value)
	}
}

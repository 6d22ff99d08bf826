package offer

import (
	"iter"

	"github.com/tandem/tandem/internal/engine"
)

// A market is what one search has learnt about the offers. It stays true, because the
// search changes nothing until it ends.
type market struct {
	reader    *engine.Tx
	listings  smallMap[place, *listing]
	seats     smallMap[*Roster, []*Seat]      // those with live offers, by their oldest
	prospects smallMap[*conjunction, verdict] // blocked if it cannot complete, as it alone shows
	accepted  smallMap[[2]*want, verdict]     // by sender and receiver

	// A listing has at most depth conjunctions, or a search for a single would read a long line
	// of them to its end. cut says that this has hidden an offer.
	depth int
	cut   bool
}

// A listing has the live offers at a place. It is filled as far as it is read, so that
// a long line is not read to its end.
type listing struct {
	place
	offers       []*offer
	room         [1]*offer // for the usual one
	whole        bool
	conjunctions int // among the offers
}

func (m *market) listingAt(p place) *listing {
	s := m.listings.get(p)
	if s == nil {
		s = &listing{place: p, whole: p.seat != nil} // seatsOf fills a seat's
		s.offers = s.room[:0]
		m.listings.set(p, s)
	}
	return s
}

// offerAt returns the ith offer on s, or nil. It needs those before to have been read.
func (m *market) offerAt(s *listing, i int) *offer {
	switch {
	case i < len(s.offers) || s.whole:
	case s.conjunctions == m.depth:
		m.cut = true
	default:
		var last *offer
		if i > 0 {
			last = s.offers[i-1]
		} else {
			_ = s.line.enter(m.reader) // a poisoned line has no live offers
		}
		if o := s.line.next(m.reader, s.side, last); o != nil {
			s.offers = append(s.offers, o)
			if o.branch.all != nil {
				s.conjunctions++
			}
		} else {
			s.whole = true
		}
	}
	if i < len(s.offers) {
		return s.offers[i]
	}
	return nil
}

// offers yields those on s from the ith on, oldest first.
func (m *market) offers(s *listing, from int) iter.Seq[*offer] {
	return func(yield func(*offer) bool) {
		for i := from; ; i++ {
			if o := m.offerAt(s, i); o == nil || !yield(o) {
				return
			}
		}
	}
}

// seatsOf returns the seats of r that have live offers, and lists those.
func (m *market) seatsOf(r *Roster) []*Seat {
	seats := m.seats.get(r)
	if seats != nil {
		return seats
	}
	for o := r.first(m.reader); o != nil; o = r.Line.next(m.reader, Send, o) {
		s := m.listingAt(o.place())
		s.offers = append(s.offers, o)
		if len(s.offers) == 1 {
			seats = append(seats, o.seat)
		}
	}
	m.seats.set(r, seats)
	return seats
}

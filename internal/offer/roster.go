package offer

import (
	"errors"

	"github.com/tandem/tandem/internal/engine"
)

// A Roster is the membership of a barrier or a clock. It only counts its members:
// it matters who they are only once all have an offer, and then the line tells.
type Roster struct {
	Line     Line
	missing  engine.Var[int]   // how many seats have no live offer
	now      engine.Var[int64] // the phase, or the time
	pausable engine.Var[int]   // how many live offers are of parties with an interlock
}

// A Seat is one member of a roster.
type Seat struct {
	roster   *Roster
	arrival  arrival
	offers   engine.Var[int] // that are live
	resigned engine.Var[bool]
	linked   []*offer // guarded by the line's mu
}

// Enroll adds a member.
func (r *Roster) Enroll() *Seat {
	s := &Seat{roster: r}
	s.arrival.want = want{line: &r.Line, seat: s}
	r.missing.Update(func(n int) int { return n + 1 })
	return s
}

// Now returns a barrier's phase, or a clock's time.
func (r *Roster) Now() int64 { return r.now.Load() }

func (r *Roster) addMissing(tx *engine.Tx, n int) { r.missing.Set(tx, r.missing.Get(tx)+n) }

// addOffers counts one offer in or out, in the commit that posts or decides it.
func (s *Seat) addOffers(tx *engine.Tx, n int) {
	before := s.offers.Get(tx)
	s.offers.Set(tx, before+n)
	if before == 0 || before+n == 0 {
		s.roster.addMissing(tx, -n)
	}
}

// isLast reports whether every other member has an offer.
func (s *Seat) isLast(tx *engine.Tx) bool {
	missing := s.roster.missing.Get(tx)
	return missing == 0 || missing == 1 && s.offers.Get(tx) == 0
}

// first returns the first live offer, or nil.
func (r *Roster) first(tx *engine.Tx) *offer {
	_ = r.Line.enter(tx) // a poisoned line has none
	return r.Line.next(tx, Send, nil)
}

// isFull reports whether there are members, and all of them have an offer.
func (r *Roster) isFull(tx *engine.Tx) bool { return r.missing.Get(tx) == 0 && r.first(tx) != nil }

var errResigned = errors.New("schan: the member resigned while it was waiting")

// resign removes s, and has settle see whether the others can now go on.
func (s *Seat) resign(settle func(*Roster, matcher)) {
	decideOthers(func(m matcher) {
		tx, r := m.tx, s.roster
		if s.resigned.Get(tx) {
			return
		}
		if s.offers.Get(tx) > 0 {
			_ = r.Line.enter(tx) // a poisoned line has no live offers
			for _, o := range r.Line.offersOf(s) {
				if o.party.isLive(tx) {
					m.failOffer(o, errResigned)
				}
			}
		}
		s.resigned.Set(tx, true)
		r.addMissing(tx, -1)
		settle(r, m)
	})
}

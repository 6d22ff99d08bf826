package offer

import (
	"math"

	"github.com/tandem/tandem/internal/engine"
)

// A Tick is a member's wait for a clock to reach a time. Its value is the
// clock's time, an int64. It cannot be in a conjunction.
type Tick struct {
	Arrival
	Time int64
}

// try succeeds if the time has come, or if this tick is the last and the
// earliest. If it is the last and not the earliest, posting it moves the clock.
func (t *Tick) try(m matcher, b *Branch) bool {
	if t.refused(m, b) {
		return true
	}
	r := t.roster()
	now := r.now.Get(m.tx)
	if now >= t.Time {
		return m.commitAlone(m.self, b, &now)
	}
	if !t.isLast(m.tx) || r.earliest(m.tx) < t.Time {
		return false
	}
	for _, own := range m.self.Branches {
		if other, ok := own.Op.(*Tick); ok && other.roster() == r && other.Time < t.Time {
			return false
		}
	}
	m.commitAlone(m.self, b, &t.Time)
	r.moveTo(m, t.Time)
	r.settleClock(m)
	return true
}

// LeaveClock resigns, which may move the clock.
func (s *Seat) LeaveClock() { s.resign((*Roster).settleClock) }

func (r *Roster) settleClock(m matcher) {
	for r.full(m.tx) {
		r.moveTo(m, r.earliest(m.tx))
	}
}

func (r *Roster) earliest(tx *engine.Tx) int64 {
	least := int64(math.MaxInt64)
	for n := r.seats.First(tx); n != nil; n = r.seats.Next(tx, n) {
		if _, time := n.Item.earliest(tx); time < least {
			least = time
		}
	}
	return least
}

// earliest returns the offer with the least time, or nil.
func (s *Seat) earliest(tx *engine.Tx) (first *offer, least int64) {
	least = math.MaxInt64
	for o := s.offers.First(tx); o != nil; o = s.offers.Next(tx, o) {
		if time := o.Item.member.Op.(*Tick).Time; first == nil || time < least {
			first, least = &o.Item, time
		}
	}
	return first, least
}

// moveTo sets the time, and releases those who asked for it.
func (r *Roster) moveTo(m matcher, now int64) {
	r.now.Set(m.tx, now)
	for n := r.seats.First(m.tx); n != nil; n = r.seats.Next(m.tx, n) {
		for o, time := n.Item.earliest(m.tx); o != nil && time <= now; o, time = n.Item.earliest(m.tx) {
			m.commitAlone(o.party, o.branch, &now)
		}
	}
}

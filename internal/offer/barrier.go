package offer

import "github.com/tandem/tandem/internal/engine"

// Arriving returns the op of a member's wait at a barrier. Its value is the phase, an int.
func (s *Seat) Arriving() Op { return &s.arrival }

type arrival struct {
	passive
	want
}

func (a *arrival) traits() traits { return traits{want: &a.want, nature: nature{joins: true}} }

// A round is a search like any other: each member must come with a party of its
// own, and may bring a conjunction.
func (a *arrival) try(m matcher, b *Branch) bool {
	return m.refuses(b, &a.want) || a.seat.isLast(m.tx) && m.search(b)
}

// LeaveBarrier resigns, which may complete the round.
func (s *Seat) LeaveBarrier() { s.resign((*Roster).settleBarrier) }

func (r *Roster) settleBarrier(m matcher) {
	for r.isFull(m.tx) {
		decided := m.searchRound(r)
		if !decided {
			return
		}
	}
}

func (r *Roster) phase(tx *engine.Tx) engine.Value { return engine.Encode(int(r.now.Get(tx))) }

func (r *Roster) endRound(tx *engine.Tx) {
	r.Line.observe(tx, r.phase(tx))
	r.now.Set(tx, r.now.Get(tx)+1)
}

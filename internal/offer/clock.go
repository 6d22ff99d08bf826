package offer

import "github.com/tandem/tandem/internal/engine"

// Ticking returns the op of a member's wait for a clock to reach a time. Its value is
// the clock's time, an int64.
func (s *Seat) Ticking(time int64) Op {
	return &tick{want: want{line: &s.roster.Line, seat: s, timed: true, time: time}}
}

type tick struct {
	passive
	want
}

func (t *tick) traits() traits { return traits{want: &t.want} }

// try succeeds if the time has come, or if this tick is the last and the
// earliest. If it is the last and not the earliest, the clock moves once it is posted.
func (t *tick) try(m matcher, b *Branch) bool {
	refused := m.refuses(b, &t.want)
	if refused {
		return true
	}
	r := t.seat.roster
	if now := r.now.Get(m.tx); now >= t.time {
		return m.commitAlone(m.self, b, engine.Encode(now))
	}
	if !t.seat.isLast(m.tx) || !t.isEarliest(m) {
		return false
	}
	m.commitAlone(m.self, b, engine.Encode(t.time))
	r.moveTo(m, t.time)
	r.settleClock(m)
	return true
}

func (t *tick) isEarliest(m matcher) bool {
	if first := t.seat.roster.first(m.tx); first != nil && first.time < t.time {
		return false
	}
	for i := range m.self.Branches {
		if own := m.self.Branches[i].Op.traits().want; own != nil && own.line == t.line && own.time < t.time {
			return false
		}
	}
	return true
}

// LeaveClock resigns, which may move the clock.
func (s *Seat) LeaveClock() { s.resign((*Roster).settleClock) }

func (r *Roster) settleClock(m matcher) {
	for r.isFull(m.tx) {
		r.moveTo(m, r.first(m.tx).time)
	}
}

// moveTo sets the time, and releases those who asked for it.
func (r *Roster) moveTo(m matcher, now int64) {
	if r.pausable.Get(m.tx) > 0 { // a member that a Go channel has woken holds the clock back
		for o := r.first(m.tx); o != nil; o = r.Line.next(m.tx, Send, o) {
			if o.party != m.self {
				m.pauser.need(o.party)
			}
		}
	}
	r.now.Set(m.tx, now)
	for o := r.first(m.tx); o != nil && o.time <= now; o = r.Line.next(m.tx, Send, o) {
		m.commitAlone(o.party, o.branch, engine.Encode(now))
	}
}

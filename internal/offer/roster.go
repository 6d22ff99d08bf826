package offer

import (
	"errors"

	"github.com/tandem/tandem/internal/engine"
	"github.com/tandem/tandem/internal/txlist"
)

// A Roster is the membership of a barrier or a clock.
type Roster struct {
	seats    txlist.List[Seat]
	missing  engine.Var[int]   // how many seats have no offer
	now      engine.Var[int64] // the phase, or the time
	poison   engine.Var[error]
	Observer Observer
}

// A Seat is one member of a roster.
type Seat struct {
	roster   *Roster
	node     *txlist.Node[Seat]
	offers   line
	resigned engine.Var[bool]
}

// Enroll adds a member.
func (r *Roster) Enroll() *Seat {
	node := new(txlist.Node[Seat])
	node.Item.roster, node.Item.node = r, node
	engine.Atomically(func(tx *engine.Tx) {
		r.seats.Push(tx, node)
		r.addMissing(tx, 1)
	})
	return &node.Item
}

func (r *Roster) addMissing(tx *engine.Tx, n int) { r.missing.Set(tx, r.missing.Get(tx)+n) }

// Now returns a barrier's phase, or a clock's time.
func (r *Roster) Now() int64 { return r.now.Load() }

// Poison is as Channel.Poison.
func (r *Roster) Poison(err error) {
	engine.Atomically(func(tx *engine.Tx) {
		if r.poison.Get(tx) != nil {
			return
		}
		r.poison.Set(tx, err)
		for n := r.seats.First(tx); n != nil; n = r.seats.Next(tx, n) {
			matcher{tx: tx}.failAll(&n.Item.offers, err)
		}
	})
}

// full reports whether there are members, and all of them have an offer.
func (r *Roster) full(tx *engine.Tx) bool { return r.missing.Get(tx) == 0 && r.seats.First(tx) != nil }

var errResigned = errors.New("schan: the member resigned while it was waiting")

// resign removes s, and has settle see whether the others can now go on.
func (s *Seat) resign(settle func(*Roster, matcher)) {
	engine.Atomically(func(tx *engine.Tx) {
		if s.resigned.Get(tx) {
			return
		}
		m := matcher{tx: tx}
		m.failAll(&s.offers, errResigned)
		s.resigned.Set(tx, true)
		s.roster.seats.Remove(tx, s.node)
		s.roster.addMissing(tx, -1)
		settle(s.roster, m)
	})
}

// An Arrival is a member's wait at a barrier. Its value is the phase, an int.
type Arrival struct{ Seat *Seat }

func (a Arrival) roster() *Roster { return a.Seat.roster }

// isLast reports whether every other member has an offer.
func (a Arrival) isLast(tx *engine.Tx) bool {
	missing := a.roster().missing.Get(tx)
	return missing == 0 || missing == 1 && a.Seat.offers.First(tx) == nil
}

func (a Arrival) post(tx *engine.Tx, o *posting) {
	if a.Seat.offers.Push(tx, o) {
		a.roster().addMissing(tx, -1)
	}
}

func (a Arrival) withdraw(tx *engine.Tx, o *posting) {
	if a.Seat.offers.Remove(tx, o) {
		a.roster().addMissing(tx, 1)
	}
}

func (a Arrival) failure(tx *engine.Tx) error {
	if a.Seat.resigned.Get(tx) {
		return Panic{"schan: the member has resigned; enrol again to take part"}
	}
	return a.roster().poison.Get(tx)
}

// refused fails m.self, and returns true, if a cannot be waited for.
func (a Arrival) refused(m matcher, b *Branch) bool {
	err := a.failure(m.tx)
	if err != nil {
		m.fail(offer{m.self, b, b}, err)
	}
	return err != nil
}

func (Arrival) perform(_ *engine.Tx, given any) (any, error) { return given, nil }
func (a Arrival) venue() venue                               { return a.roster() }

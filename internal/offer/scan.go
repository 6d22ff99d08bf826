package offer

import (
	"slices"

	"github.com/tandem/tandem/internal/engine"
)

// This is a line as a transaction sees it. The queues are plain memory, so it reads
// the line's cell first, which stands for every offer that it will not find.

// enter must precede the other methods. It returns the line's poison, if any.
func (l *Line) enter(tx *engine.Tx) error {
	// Offers leave with no commit of the cell. That is as if they had left before the
	// run, provided that the run takes effect at its end.
	tx.LookOutside()
	if l.posts.Get(tx) == poisoned {
		return l.poison
	}
	return nil
}

// next returns the live offer that follows after or, if that is nil, the first.
func (l *Line) next(tx *engine.Tx, side Side, after *offer) *offer {
	for o := l.expose(side, after); o != nil; o = l.expose(side, o) {
		// A plain party that came after the run's instant looks live at any instant. Its value
		// must not reach code that sees the older state.
		tx.Confirm(l.posts.Cell())
		if o.party.isLive(tx) {
			return o
		}
	}
	return nil
}

// expose is next for an offer that may not be live. Its party is from then on decided
// only by transactions (invariant 3).
func (l *Line) expose(side Side, after *offer) (o *offer) {
	if l.atMost(side) == 0 {
		return nil
	}
	l.mu.Lock()
	if q := &l.queues[side]; after != nil && q.holds(after) {
		o = after.next
	} else {
		o = q.first
		for after != nil && o != nil && o.precedes(after) {
			o = o.next
		}
	}
	o = l.dropDecided(o)
	for o != nil && !o.party.expose() {
		o = l.dropDecided(o)
	}
	l.mu.Unlock()
	return o
}

// expose returns false if somebody at another line has taken p first.
func (p *Party) expose() bool {
	if p.custody.Load() == open {
		p.custody.CompareAndSwap(open, exposed)
	}
	return p.custody.Load() != taken
}

// offersOf returns the offers of a seat, which may not be live.
func (l *Line) offersOf(s *Seat) []*offer {
	l.mu.Lock()
	defer l.mu.Unlock()
	return slices.Clone(s.linked)
}

// notePost is for the transaction that makes an offer in l live.
func (l *Line) notePost(tx *engine.Tx) { l.posts.Set(tx, l.posts.Get(tx)+onePost) }

func (l *Line) observe(tx *engine.Tx, v engine.Value) {
	if observer := l.Observer.Load(); observer != nil {
		(*observer)(tx, v)
	}
}

// Poison fails all waiting and later operations with err, unless an earlier
// Poison has done so.
func (l *Line) Poison(err error) {
	l.Lock()
	if l.poison == nil {
		l.poison = err
		l.queues[Send].addWeight(1) // so that no look passes the line over as empty
		l.queues[Receive].addWeight(1)
	}
	l.mu.Unlock()
	decideOthers(func(m matcher) {
		tx := m.tx
		if l.enter(tx) != nil {
			return
		}
		l.posts.Set(tx, poisoned)
		for _, side := range [...]Side{Send, Receive} {
			for o := l.next(tx, side, nil); o != nil; o = l.next(tx, side, o) {
				m.failOffer(o, l.poison)
			}
		}
	})
}

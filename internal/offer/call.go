package offer

import (
	"context"

	"github.com/tandem/tandem/internal/engine"
	"github.com/tandem/tandem/internal/prim"
)

// A Call is a plain party with one send or receive, in one piece that is ready made.
// Like the runtime's sudog, it is both the entry in the line and the thing that is woken.
type Call struct {
	party  Party
	comm   comm
	branch [1]Branch
	offer  [1]offer
}

var calls = prim.Pool{New: newCall}

func newCall() any {
	c := new(Call)
	c.branch[0].Op = &c.comm
	c.party.Branches, c.party.offers = c.branch[:], c.offer[:0]
	c.party.addOffer(&c.branch[0], need{&c.comm.want, 0, 1})
	return c
}

func (l *Line) newCall(side Side, v engine.Value) *Call {
	c := calls.Get().(*Call)
	c.comm.line, c.comm.side, c.comm.value = l, side, v
	c.party.open()
	return c
}

func (c *Call) recycle() {
	c.comm.line, c.comm.value = nil, engine.Value{}
	c.party.Outcome, c.party.nextServed = Outcome{}, nil
	calls.Put(c)
}

// Exchange is a Sync of one send or receive that has no code. A receiver passes the
// zero Value, and a sender gets it back.
func (l *Line) Exchange(ctx context.Context, side Side, v engine.Value) (engine.Value, error) {
	if err := ctx.Err(); err != nil {
		return engine.Value{}, err
	}
	l.Lock()
	got, r := l.serve(side.opposite(), v)
	switch r {
	case served:
		l.Unlock()
		return got, nil
	case nobody:
		c := l.newCall(side, v)
		isPosted := l.tryPost(&c.offer[0])
		if isPosted {
			return c.Wait(ctx)
		}
	case needsTx:
	}
	l.mu.Unlock()
	return l.exchangeInTx(ctx, side, v)
}

func (l *Line) exchangeInTx(ctx context.Context, side Side, v engine.Value) (engine.Value, error) {
	p := NewParty()
	defer p.Release()
	p.Branches = append(p.Branches, Branch{Op: &comm{want: want{line: l, side: side, value: v}}})
	err := p.waitInTx(ctx)
	if err != nil {
		return engine.Value{}, err
	}
	return p.Outcome.value, p.Outcome.Err()
}

// Wait unlocks c's line, and returns c's result, or ctx.Err() if it will have none.
func (c *Call) Wait(ctx context.Context) (v engine.Value, err error) {
	c.comm.line.Unlock()
	p := &c.party
	woken := p.parker.Park(ctx.Done(), p)
	// A partner that has served c directly has unlinked its one offer too, so nothing is left to do.
	served := woken && p.custody.Load() == taken
	reusable := served || p.conclude(false)
	v, err = p.Outcome.value, p.Outcome.Err()
	if !p.decided() {
		err = ctx.Err()
	}
	if reusable {
		c.recycle()
	}
	return v, err
}

// The rest is for an MVar, whose line only calls use. It needs the line locked.

// Serve swaps values with the oldest call at a side, if there is one.
func (l *Line) Serve(side Side, give engine.Value) (got engine.Value, ok bool) {
	got, r := l.serve(side, give)
	return got, r == served
}

// Join adds a call, for which the caller must then Wait.
func (l *Line) Join(side Side, v engine.Value) *Call {
	c := l.newCall(side, v)
	l.link(&c.offer[0])
	return c
}

// JoinFront is Join ahead of all others.
func (l *Line) JoinFront(side Side, v engine.Value) *Call {
	c := l.newCall(side, v)
	l.queues[side].insert(&c.offer[0], nil)
	return c
}

package offer

import (
	"context"
	"slices"

	"github.com/tandem/tandem/internal/engine"
)

// This is a plain party with any number of branches. It looks at each line, then posts
// in each, and parks. Whatever disturbs that sends it back to the start.

// directTries is how often it starts before it turns to a transaction, whose progress is
// promised. Two choices that post at once can each send the other back.
const directTries = 3

// maxSignals limits a plain party's timers and contexts. Each has an alarm of its own, which
// rings on a goroutine, whereas a transaction sets one for the earliest deadline.
const maxSignals = 3

// isPlain also notes each branch's want.
func (p *Party) isPlain() bool {
	signals := 0
	for i := range p.Branches {
		b := &p.Branches[i]
		t := b.Op.traits()
		b.want = t.want
		if !t.plain || b.Actions != nil {
			return false
		}
		if b.want == nil {
			signals++
		}
	}
	return signals <= maxSignals
}

// waitDirectly returns false if it has left the rest of the wait to transactions.
func (p *Party) waitDirectly(ctx context.Context) (over bool, err error) {
	for range directTries {
		r := p.lookDirectly()
		if r != nobody {
			return r == served, nil
		}
		hasOffers := p.makePlainOffers()
		if !hasOffers {
			break
		}
		p.open()
		byPartner := p.postDirectly() && p.sleep(ctx)
		reusable := p.conclude(byPartner)
		if reusable {
			p.dropOffers()
		}
		if p.decided() {
			return true, nil
		}
		if err := ctx.Err(); err != nil {
			return true, err
		}
		if len(p.offers) > 0 { // a transaction has seen p, which so cannot post again
			deputy := &Party{Branches: p.Branches, Start: p.Start}
			err := deputy.waitInTx(ctx)
			p.Outcome = deputy.Outcome
			return true, err
		}
	}
	return false, nil
}

// lookDirectly decides p, if the first branch that is ready is one that it can serve.
func (p *Party) lookDirectly() reply {
	engine.Gate()
	for i := range p.Branches {
		b := &p.Branches[i]
		if !p.mayBeReady(b) {
			continue
		}
		// A branch to the left may have become ready before this one, since it was passed.
		for j := range i {
			if p.mayBeReady(&p.Branches[j]) {
				return needsTx
			}
		}
		r := p.tryDirectly(b)
		if r != nobody {
			return r
		}
	}
	return nobody
}

func (p *Party) mayBeReady(b *Branch) bool {
	if w := b.want; w != nil {
		return w.line.atMost(w.side.opposite()) > 0
	}
	return b.signal().isDue(p)
}

func (p *Party) tryDirectly(b *Branch) reply {
	w := b.want
	if w == nil {
		p.Outcome.Branch = b
		p.Outcome.value, _ = b.Op.result(nil, engine.Value{}) // a signal's needs no transaction
		return served
	}
	w.line.Lock()
	got, r := w.line.serve(w.side.opposite(), w.value)
	if r != served {
		w.line.mu.Unlock()
		return r
	}
	w.line.Unlock()
	p.Outcome.Branch, p.Outcome.value = b, got
	return served
}

// makePlainOffers reports whether there are any.
func (p *Party) makePlainOffers() bool {
	p.offers = slices.Grow(p.offers, len(p.Branches))
	for i := range p.Branches {
		if b := &p.Branches[i]; b.want != nil {
			p.addOffer(b, need{b.want, b.Leaf, 1})
		}
	}
	return len(p.offers) > 0
}

// postDirectly returns false if a line is no longer as the look found it. Each offer is
// live at once, which keeps preferences, since those to the left come first.
func (p *Party) postDirectly() bool {
	for i := range p.offers {
		o := &p.offers[i]
		l := o.line
		l.mu.Lock()
		ok := l.poison == nil && l.dropDecided(l.queues[o.side.opposite()].first) == nil && l.tryPost(o)
		l.mu.Unlock()
		if !ok {
			return false
		}
	}
	engine.CountCommit()
	return true
}

// sleep reports whether it was a partner that woke p, rather than ctx or a signal.
func (p *Party) sleep(ctx context.Context) (byPartner bool) {
	stops := make([]func() bool, 0, maxSignals)
	for i := range p.Branches {
		if b := &p.Branches[i]; b.want == nil {
			stops = append(stops, b.signal().alarm(p, p.parker.Wake))
		}
	}
	byPartner = p.parker.Park(ctx.Done(), p)
	for _, stop := range stops {
		prevented := stop()
		if !prevented {
			byPartner = false
			p.parker.Spend()
		}
	}
	return byPartner
}

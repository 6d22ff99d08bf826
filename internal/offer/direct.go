package offer

import "github.com/tandem/tandem/internal/engine"

// A party is plain if it has no code, and each branch is a send, a receive or a signal.
// Plain parties deal with each other directly, holding one line's mutex at a time.

// A party's custody says who may decide it. It is atomic because a choice waits in
// several lines, and so under several mutexes. Of all who would end open, a swap picks one.
const (
	transactional uint64 = iota // it does not wait directly, and its fate rules
	open                        // it waits directly, and whoever takes it decides it
	taken                       // a partner has served it, or its owner has withdrawn it
	exposed                     // a transaction has seen it, so its fate rules from now on
)

// A reply is what an attempt at a line comes to.
type reply uint8

const (
	nobody  reply = iota // no partner waits
	served               // the oldest was plain, and has been served
	needsTx              // there is another kind of partner, a trace, poison or a reservation
)

// Lock begins a direct operation.
func (l *Line) Lock() {
	engine.Gate()
	l.mu.Lock()
}

// Unlock ends the operation, and then wakes the parties that it has served.
func (l *Line) Unlock() {
	p := l.served
	l.served = nil
	l.mu.Unlock()
	for p != nil {
		next := p.nextServed // p is not ours once it is woken
		p.parker.Wake()
		p = next
	}
	engine.CountCommit()
}

// serve swaps values with the oldest party at a side. It needs mu, and takes effect at
// the swap of the custody. No transaction has seen that party, so none is disturbed.
func (l *Line) serve(side Side, give engine.Value) (got engine.Value, _ reply) {
	if l.poison != nil || l.Observer.Load() != nil {
		return got, needsTx
	}
	for o := l.queues[side].first; o != nil; o = l.queues[side].first {
		p := o.party
		if p.custody.CompareAndSwap(open, taken) {
			l.unlink(o)
			p.Outcome.Branch, p.Outcome.value = o.branch, give
			p.nextServed, l.served = l.served, p
			return o.value, served
		}
		if !p.isKnownDecided() {
			return got, needsTx
		}
		l.unlink(o)
	}
	return got, nobody
}

// tryPost links o, and commits the line's cell alone (invariant 2). It needs mu. The
// link comes first, so that a transaction which reads the new version finds the offer.
func (l *Line) tryPost(o *offer) bool {
	l.link(o)
	v, version, ok := l.posts.Cell().Peek()
	if ok && l.posts.Cell().TryQuietly(version, engine.Encode(engine.Decode[int](v)+onePost)) {
		return true
	}
	l.unlink(o)
	return false
}

// open readies p to be served. No offer of p's may be in a line.
func (p *Party) open() {
	if p.parker == nil || p.parker.IsSpent() {
		p.parker = engine.NewParker()
	}
	p.parker.Arm()
	p.custody.Store(open)
}

// Cells names the lines at which p waits, for a profiler.
func (p *Party) Cells() []*engine.Cell {
	cells := make([]*engine.Cell, len(p.offers))
	for i := range p.offers {
		cells[i] = p.offers[i].line.posts.Cell()
	}
	return cells
}

// conclude ends a direct wait, with p decided or withdrawn. byPartner says that a
// partner has woken it. It returns false if others may still reach p, which then must
// not be reused: a partner may be about to wake it, or a doomed run be reading it.
func (p *Party) conclude(byPartner bool) (reusable bool) {
	switch {
	case byPartner && p.custody.Load() == taken:
		p.unlinkOffers(p.Outcome.Branch)
		return true
	case p.custody.CompareAndSwap(open, taken):
		p.unlinkOffers(nil)
		return true
	case p.custody.Load() == taken:
		p.unlinkOffers(nil) // which also waits for the partner to write the outcome
	default:
		p.stage = waiting
		p.Withdraw()
	}
	return false
}

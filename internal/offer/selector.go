package offer

import (
	"github.com/tandem/tandem/internal/engine"
	"github.com/tandem/tandem/internal/prim"
)

// A selector waits for the Go channels of one party.
type selector struct {
	party     *Party
	interlock *interlock // if the party has both offers and transfers; fixed before any offer is linked

	// The rest belongs to the owner, or to its helper while that runs.
	chans    []goChannel // the transfers first
	branches []*Branch   // of each channel
	outcome  Outcome     // of the transfer that has happened, if any
	misused  *Branch     // a Closed that has received a value

	// These are for a party with no goroutine.
	quit, helperGone chan struct{}   // nil unless a helper has been started
	firings          engine.Var[int] // counted by the helper, which wakes the party's callback
}

func (p *Party) needSelector() *selector {
	if p.selector == nil {
		p.selector = &selector{party: p}
	}
	return p.selector
}

// hasChannels, like hasFired, stopHelper and forget, takes a nil selector for one with no channels.
func (s *selector) hasChannels() bool { return s != nil && len(s.chans) > 0 }

func (s *selector) hasFired() bool { return s != nil && s.outcome.Branch != nil }

// list notes the party's Go channels. Its offers must have been made.
func (s *selector) list() {
	s.add(transfers)
	if len(s.chans) > maxChannels {
		panic("sevent: more than 65,532 Recv and Send branches in one Sync, which is past Go's limit for a select; merge some channels first")
	}
	if len(s.chans) > 0 && len(s.party.offers) > 0 {
		s.interlock = newInterlock(s.party)
	}
	s.add(watches)
}

func (s *selector) add(use goUse) {
	for i := range s.party.Branches {
		b := &s.party.Branches[i]
		if g, ok := b.Op.(*goOp); ok && g.use == use {
			s.chans, s.branches = append(s.chans, g.ch), append(s.branches, b)
		}
	}
}

// forget readies s for its party's next use.
func (s *selector) forget() {
	if s != nil {
		clear(s.chans)
		clear(s.branches)
		s.chans, s.branches, s.outcome, s.misused = s.chans[:0], s.branches[:0], Outcome{}, nil
	}
}

// record notes that the channel of b has fired. A close decides nothing: it lasts, so a run
// will find it, and may prefer another branch.
func (s *selector) record(b *Branch, f firing) {
	switch {
	case f.closed:
	case b.Op.traits().goUse == transfers:
		s.outcome = f.outcome(b)
	default:
		s.misused = b
	}
}

// enter reports whether a transfer may happen. If so, leave must follow.
func (s *selector) enter() bool { return !s.isInterlocked() || s.interlock.enter() }

func (s *selector) leave() {
	if s.isInterlocked() {
		s.interlock.leave(s.hasFired())
	}
}

func (s *selector) isInterlocked() bool { return s.interlock != nil && s.party.stage == waiting }

// poll tries the transfer of b without waiting.
func (s *selector) poll(b *Branch) firing {
	entered := s.enter()
	if !entered {
		return firing{which: nothing}
	}
	f := b.Op.(*goOp).ch.poll()
	if f.which != nothing {
		s.record(b, f)
	}
	s.leave()
	return f
}

// Select is where the owner sleeps, or its helper.
func (s *selector) Select(bell prim.Bell, done <-chan struct{}) bool {
	e := exits{bell: bell, done: done}
	if s.interlock != nil {
		e.interrupt = s.interlock.interrupt
	}
	f := s.selectOnce(e)
	for f.which == interrupted {
		f = s.selectOnce(e)
	}
	return f.which == rang
}

func (s *selector) selectOnce(e exits) firing {
	entered := s.enter()
	if !entered {
		return selectAmong(nil, e)
	}
	f := selectAmong(s.chans, e)
	if f.which >= 0 {
		s.record(s.branches[f.which], f)
	}
	s.leave()
	return f
}

// startHelper lends a goroutine to a party that has none, until stopHelper.
func (s *selector) startHelper() {
	s.quit, s.helperGone = make(chan struct{}), make(chan struct{})
	go func() {
		defer close(s.helperGone)
		s.Select(nil, s.quit)
		if !prim.IsClosed(s.quit) {
			s.firings.Update(func(n int) int { return n + 1 })
		}
	}()
}

func (s *selector) stopHelper() {
	if s != nil && s.quit != nil {
		close(s.quit)
		<-s.helperGone
		s.quit, s.helperGone = nil, nil
	}
}

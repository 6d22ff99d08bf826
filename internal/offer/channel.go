package offer

import (
	"github.com/tandem/tandem/internal/engine"
)

// A comm is a send or a receive.
type comm struct {
	passive
	want
}

// Sending returns the op that gives v to a receiver at l.
func (l *Line) Sending(v engine.Value) Op { return &comm{want: want{line: l, side: Send, value: v}} }

// Receiving returns the op that takes the oldest value which accept takes, or any if that is nil.
func (l *Line) Receiving(accept func(engine.Value) bool) Op {
	return &comm{want: want{line: l, side: Receive, accept: accept}}
}

func (c *comm) traits() traits {
	return traits{want: &c.want, nature: nature{plain: c.accept == nil, joins: true}}
}

func (c *comm) try(m matcher, b *Branch) bool {
	refused := m.refuses(b, &c.want)
	if refused {
		return true
	}
	l, side := c.line, c.side.opposite()
	for o := l.next(m.tx, side, nil); o != nil; o = l.next(m.tx, side, o) {
		if all := o.branch.all; all == nil {
			decided := m.meet(&offer{party: m.self, branch: b, want: &c.want, leaf: int32(b.Leaf)}, o)
			if decided {
				return true
			}
		} else if !all.lacksPartners(m.tx, b, logged) {
			return m.search(b)
		}
	}
	return false
}

// meet is search for two offers that need nobody else.
func (m matcher) meet(a, b *offer) bool {
	sender, receiver := bySide(a, b)
	v := m.accepts(sender, receiver)
	if v != passed {
		return v == failed
	}
	pair := [...]entry{
		{sender.party, Outcome{Branch: sender.branch}},
		{receiver.party, Outcome{Branch: receiver.branch, value: sender.value}},
	}
	v = m.commit(pair[:])
	if v == passed {
		sender.line.observe(m.tx, sender.value)
	}
	return true
}

func bySide(a, b *offer) (sender, receiver *offer) {
	if a.side == Send {
		return a, b
	}
	return b, a
}

// accepts asks the receiver whether it takes the sender's value.
func (m matcher) accepts(sender, receiver *offer) verdict {
	if receiver.accept == nil {
		return passed
	}
	v := blocked
	_, err := m.run(receiver.party, func(*engine.Tx) {
		if receiver.accept(sender.value) {
			v = passed
		}
	})
	if err != nil {
		m.failOffer(receiver, err)
		return failed
	}
	return v
}

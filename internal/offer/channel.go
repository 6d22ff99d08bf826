package offer

import (
	"github.com/tandem/tandem/internal/engine"
	"github.com/tandem/tandem/internal/prim"
)

// A Direction is one end of a channel.
type Direction uint8

// The directions.
const (
	Send Direction = iota
	Receive
)

func (d Direction) opposite() Direction { return 1 - d }

// An Observer is nil, or is called in each transaction that completes a
// communication. It is atomic because tracing may start at any time, and is not
// a variable so that untraced traffic has no read to log.
type Observer = prim.Pointer[func(tx *engine.Tx, value any)]

func notify(tx *engine.Tx, o *Observer, value any) {
	if observe := o.Load(); observe != nil {
		(*observe)(tx, value)
	}
}

// A Channel holds the offers that wait at its two ends.
type Channel struct {
	// Once poisoned, both lines hold just an offer with no party. Traffic reads a
	// line anyway, and so need not read a flag too.
	lines    [2]line
	poison   engine.Var[error]
	Observer Observer
}

// Poison fails all waiting and later operations with err, unless an earlier
// Poison has done so.
func (c *Channel) Poison(err error) {
	engine.Atomically(func(tx *engine.Tx) {
		if c.poison.Get(tx) != nil {
			return
		}
		c.poison.Set(tx, err)
		for i := range c.lines {
			matcher{tx: tx}.failAll(&c.lines[i], err)
		}
		for i := range c.lines {
			c.lines[i].Push(tx, new(posting))
		}
	})
}

func (m matcher) failAll(l *line, err error) {
	for o := l.First(m.tx); o != nil; o = l.First(m.tx) {
		m.fail(o.Item, err)
	}
}

// A Comm is a send or a receive.
type Comm struct {
	Channel   *Channel
	Direction Direction
	Value     any                   // what a sender gives
	Accept    func(any) bool        // what a receiver takes; nil for everything
	Act       func(*engine.Tx, any) // what a receiver does with it; may be nil
}

func (c *Comm) try(m matcher, b *Branch) bool {
	partners := &c.Channel.lines[c.Direction.opposite()]
	for o := partners.First(m.tx); o != nil; o = partners.Next(m.tx, o) {
		if o.Item.party == nil {
			m.fail(offer{m.self, b, b}, c.failure(m.tx))
			return true
		}
		if o.Item.branch != o.Item.member {
			return m.search(b)
		}
		var pair [2]offer
		pair[c.Direction], pair[c.Direction.opposite()] = offer{m.self, b, b}, o.Item
		if m.meet(&pair[Send], &pair[Receive]) {
			return true
		}
	}
	return false
}

func (o *offer) comm() *Comm { return o.member.Op.(*Comm) }

// meet is search for two offers that need nobody else.
func (m matcher) meet(sender, receiver *offer) bool {
	if v := m.accepts(sender, receiver); v != passed {
		return v == failed
	}
	value := sender.comm().Value
	set := [...]entry{
		{sender.party, Outcome{Branch: sender.branch}},
		{receiver.party, Outcome{Branch: receiver.branch, value: value}},
	}
	if !sender.branch.hasAction() && !receiver.branch.hasAction() || m.perform(set[:]) == passed {
		m.decide(&set[0])
		m.decide(&set[1])
		notify(m.tx, &sender.comm().Channel.Observer, value)
	}
	return true
}

// accepts asks the receiver whether it takes the sender's value.
func (m matcher) accepts(sender, receiver *offer) verdict {
	accept := receiver.comm().Accept
	if accept == nil {
		return passed
	}
	v := blocked
	_, err := m.run(receiver.party, func() error {
		if accept(sender.comm().Value) {
			v = passed
		}
		return nil
	})
	if err != nil {
		m.fail(*receiver, err)
		return failed
	}
	return v
}

func (c *Comm) perform(tx *engine.Tx, given any) (any, error) {
	if c.Act != nil {
		c.Act(tx, given)
	}
	return given, nil
}

func (c *Comm) post(tx *engine.Tx, o *posting)     { c.Channel.lines[c.Direction].Push(tx, o) }
func (c *Comm) withdraw(tx *engine.Tx, o *posting) { c.Channel.lines[c.Direction].Remove(tx, o) }
func (c *Comm) failure(tx *engine.Tx) error        { return c.Channel.poison.Get(tx) }
func (c *Comm) venue() venue                       { return c.Channel }

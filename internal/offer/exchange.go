package offer

import (
	"context"

	"github.com/tandem/tandem/internal/engine"
)

// Exchange is a Sync of one send or receive that has no code. It follows the same
// protocol, but makes a party only if the oldest partner is not as plain as it is.
// A sender gets the zero T back.
func Exchange[T any](ctx context.Context, c *Channel, d Direction, v T) (T, error) {
	var given any
	var p *Party
	err := engine.Run(ctx, func(tx *engine.Tx) {
		if partner := c.plainPartner(tx, d); partner != nil {
			gift := &struct {
				Outcome
				value T
			}{value: v}
			p, given = nil, c.handOver(tx, partner, &gift.Outcome, &gift.value)
			return
		}
		call := new(struct {
			call
			value T
		})
		call.value = v
		p = call.init(c, d, &call.value)
		p.step(tx)
	})
	if err == nil && p != nil {
		if err = p.wait(ctx); err == nil {
			given, err = p.Outcome.value, p.Outcome.Err()
		}
	}
	var received T
	if message, ok := given.(*T); ok && err == nil {
		received = *message
	}
	return received, err
}

// plainPartner returns the oldest offer that d could meet, unless it has code or
// needs others.
func (c *Channel) plainPartner(tx *engine.Tx, d Direction) *offer {
	n := c.lines[d.opposite()].First(tx)
	if n == nil || n.Item.party == nil || n.Item.branch != n.Item.member || n.Item.branch.hasAction() || n.Item.comm().Accept != nil {
		return nil
	}
	return &n.Item
}

// handOver decides a plain partner with theirs, and returns what it gives, if anything.
func (c *Channel) handOver(tx *engine.Tx, partner *offer, theirs *Outcome, value any) (given any) {
	theirs.Branch = partner.branch
	if comm := partner.comm(); comm.Direction == Send {
		value, given = comm.Value, comm.Value
	} else {
		theirs.value = value
	}
	partner.party.deliver(tx, theirs)
	notify(tx, &c.Observer, value)
	return given
}

// A call is all that a party with one Comm needs, in one allocation.
type call struct {
	party  Party
	comm   Comm
	branch [1]Branch
	offer  [1]posting
}

func (c *call) init(channel *Channel, d Direction, value any) *Party {
	c.comm.Channel, c.comm.Direction, c.comm.Value = channel, d, value
	c.branch[0].Op = &c.comm
	c.offer[0].Item = offer{&c.party, &c.branch[0], &c.branch[0]}
	c.party.Branches, c.party.offers = c.branch[:], c.offer[:]
	return &c.party
}

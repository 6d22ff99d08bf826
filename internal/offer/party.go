package offer

import (
	"context"
	"time"

	"github.com/tandem/tandem/internal/engine"
	"github.com/tandem/tandem/internal/prim"
)

// A Party is one Sync.
type Party struct {
	// Partners read these, which are fixed before any offer is linked.
	Branches []Branch // in the order in which to try them
	offers   []offer
	seats    []*Seat        // of the offers that have one
	parker   *engine.Parker // for a direct wait; any other is for the fate to change
	waker    Waker          // if it has no goroutine

	fate    engine.Var[*Outcome] // see posting.go
	custody prim.Uint64          // see direct.go

	// The rest belongs to the owner, but for a partner that has taken the custody.
	nextServed *Party    // in the line's list of those to wake
	Outcome    Outcome   // valid once a method has said that the party is decided
	Start      time.Time // from which its timers count
	stage      stage
	unbidden   bool      // some branch has that trait; valid from the stage linked on
	listener   *listener // if it has Go channels to wait for; likewise
}

// A stage is how far the owner has got.
type stage uint8

const (
	looking  stage = iota // no offer is in a line
	linked                // the offers are in their lines, but dormant
	waiting               // a commit has posted them, and a partner may decide the party at any time
	finished              // they have left their lines
)

func (p *Party) decided() bool { return p.Outcome.Branch != nil }

// Poll reports whether a branch could be committed at once.
func (p *Party) Poll() bool {
	if p.isPlain() {
		// A direct look sees each branch at an instant of its own. So of several, it cannot
		// tell that none was ready: one may have become so just before another ceased to be.
		if r := p.lookDirectly(); r == served || r == nobody && len(p.Branches) == 1 {
			return r == served
		}
	}
	engine.Atomically(func(tx *engine.Tx) { p.look(matcher{tx, p, true}) })
	return p.decided()
}

// Wait returns nil once p is decided, or ctx.Err() if it never will be.
func (p *Party) Wait(ctx context.Context) error {
	if p.isPlain() {
		if over, err := p.waitDirectly(ctx); over {
			return err
		}
	}
	return p.waitInTx(ctx)
}

func (p *Party) waitInTx(ctx context.Context) error {
	defer p.Withdraw() // for a panic, or a body that calls Goexit
	err := p.run(ctx)
	if err == nil && !p.decided() {
		p.beginWaiting()
		err = p.await(ctx)
	}
	if err == nil {
		p.finish()
	} else if p.Withdraw() {
		return err
	}
	return nil
}

func (p *Party) await(ctx context.Context) (err error) {
	if !p.unbidden {
		return engine.Run(ctx, func(tx *engine.Tx) { tx.BlockUnless(p.collect(tx)) })
	}
	for err == nil && !p.decided() {
		err = p.run(ctx)
	}
	return err
}

// run commits one step, for which it may have to block.
func (p *Party) run(ctx context.Context) error {
	return engine.Run(ctx, func(tx *engine.Tx) {
		// Once the offers are posted, a panic that skipped the outcome could lose a message.
		if p.step(matcher{tx, p, p.stage != waiting}) {
			return
		}
		if !tx.CanWake() && ctx.Done() == nil {
			panic("sevent: the Sync would wait for ever; add a branch that can become ready, or use a context that can be cancelled")
		}
		tx.BlockUnless(false)
	})
}

// A Waker stands for the owner of a party that has no goroutine.
type Waker interface {
	engine.Waker
	// NewPlace returns a place for the owner's work, which the commit that decides the party
	// with its partners takes. So the work comes before all that a partner does afterwards,
	// whoever made the commit. The party's Outcome has the place that was taken.
	NewPlace() engine.Place
}

// Advance is Wait without a goroutine. It returns nil if p is decided. Otherwise it returns
// a callback, which once it is due goes to the next call as previous.
func (p *Party) Advance(waker Waker, previous *engine.Callback) *engine.Callback {
	if p.stage == looking {
		p.waker = waker
	}
	step := func(tx *engine.Tx) { tx.BlockUnless(p.step(matcher{tx: tx, self: p})) }
	for {
		if callback := engine.RunOrCallBack(step, waker, previous); callback != nil {
			return callback
		}
		if p.decided() {
			p.finish()
			return nil
		}
		if p.stage != waiting {
			p.beginWaiting()
		}
	}
}

// Withdraw ends the wait, unless a partner has decided p first, and reports whether it
// did. This one transaction is the whole of "commit or cancel".
func (p *Party) Withdraw() (withdrawn bool) {
	if p.stage != finished {
		p.Outcome = Outcome{} // of a run that did not commit
		if p.isPosted() {
			engine.Atomically(func(tx *engine.Tx) {
				if !p.collect(tx) {
					p.seal(tx, &retired)
				}
			})
		}
		p.finish()
	}
	return !p.decided()
}

// step is the body of every transaction that a waiting party runs. It returns
// false if there is nothing to commit, and so the transaction should block.
func (p *Party) step(m matcher) bool { return p.look(m) || p.stage != waiting && p.post(m.tx) }

// look tries the branches, and reports whether the transaction should commit
// without posting.
func (p *Party) look(m matcher) bool {
	if p.collect(m.tx) {
		return true
	}
	progress := false
	for i := range p.Branches {
		b := &p.Branches[i]
		for (p.stage != waiting || b.Op.traits().unbidden) && b.Op.try(m, b) {
			if p.decided() {
				return true
			}
			progress = true
		}
	}
	return progress && p.stage == waiting // blocking would undo a partner's failure
}

// collect begins a run. It forgets what an earlier one decided, and reports
// whether a partner has decided p.
func (p *Party) collect(tx *engine.Tx) bool {
	if p.decided() {
		p.Outcome = Outcome{}
	}
	if p.isPosted() {
		if fate := p.fate.Get(tx); fate != nil {
			p.Outcome = *fate
		}
	}
	return p.decided()
}

package offer

import (
	"context"
	"errors"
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
	selector *selector      // made for its first Go channel, and pooled with it

	fate    engine.Var[*Outcome] // see posting.go
	custody prim.Uint64          // see direct.go

	// The rest belongs to the owner, but for a partner that has taken the custody.
	nextServed *Party    // in the line's list of those to wake
	Outcome    Outcome   // valid once a method has said that the party is decided
	Start      time.Time // from which its timers count
	stage      stage
	unbidden   bool // some branch has that trait; valid once it is prepared
	pauser     pauser
}

// A stage is how far the owner has got.
type stage uint8

const (
	looking  stage = iota // no offer is in a line
	waiting               // a commit has posted them, and a partner may decide the party at any time
	finished              // they have left their lines
)

func (p *Party) decided() bool { return p.Outcome.Branch != nil }

// Poll reports whether a branch could be committed at once.
func (p *Party) Poll() bool {
	if p.isPlain() {
		// A direct look sees each branch at an instant of its own. So of several, it cannot
		// tell that none was ready: one may have become so just before another ceased to be.
		r := p.lookDirectly()
		if r == served || r == nobody && len(p.Branches) == 1 {
			return r == served
		}
	}
	p.pauser.repeat(func() bool {
		engine.Atomically(func(tx *engine.Tx) {
			p.look(p.beginRun(tx, true))
			p.pauser.endRun(tx)
		})
		return true
	})
	return p.decided()
}

// Wait returns nil once p is decided, or ctx.Err() if it never will be.
func (p *Party) Wait(ctx context.Context) error {
	if p.isPlain() {
		over, err := p.waitDirectly(ctx)
		if over {
			return err
		}
	}
	decided := p.pollFirst()
	if decided {
		return nil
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
		return nil
	}
	withdrawn := p.Withdraw()
	if withdrawn {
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
func (p *Party) run(ctx context.Context) (err error) {
	p.pauser.repeat(func() bool {
		err = engine.Run(ctx, func(tx *engine.Tx) {
			// Once the offers are posted, a panic that skipped the outcome could lose a message.
			commits := p.step(p.beginRun(tx, p.stage != waiting))
			switch {
			case commits:
			case p.selector.hasChannels():
				tx.SleepIn(p.selector)
			case !tx.CanWake() && ctx.Done() == nil:
				panic("sevent: the Sync would wait for ever; add a branch that can become ready, or use a context that can be cancelled")
			}
			tx.BlockUnless(commits)
		})
		return err == nil || errors.Is(err, errNotPaused)
	})
	return err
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
	p.selector.stopHelper()
	for {
		callback := p.runOrCallBack(previous)
		switch {
		case callback != nil:
			if p.selector.hasChannels() {
				p.selector.startHelper()
			}
			return callback
		case p.decided():
			p.finish()
			return nil
		case p.stage != waiting:
			p.beginWaiting()
		}
	}
}

// runOrCallBack is run for a party that has no goroutine.
func (p *Party) runOrCallBack(previous *engine.Callback) (callback *engine.Callback) {
	p.pauser.repeat(func() bool {
		callback = engine.RunOrCallBack(func(tx *engine.Tx) {
			commits := p.step(p.beginRun(tx, false))
			if !commits && p.selector.hasChannels() {
				p.selector.firings.Get(tx)
			}
			tx.BlockUnless(commits)
		}, p.waker, previous)
		return callback == nil
	})
	return callback
}

// Withdraw ends the wait, unless a partner has decided p first, and reports whether it
// did. This one transaction is the whole of "commit or cancel".
func (p *Party) Withdraw() (withdrawn bool) {
	if p.stage != finished {
		p.selector.stopHelper()
		p.forgetRun()
		if p.isPosted() {
			engine.Atomically(func(tx *engine.Tx) {
				decided := p.collect(tx)
				if !decided {
					p.seal(tx, &retired)
				}
			})
		}
		p.finish()
	}
	return !p.decided()
}

func (p *Party) beginRun(tx *engine.Tx, bare bool) matcher {
	p.pauser.beginRun()
	return matcher{tx, p, bare, &p.pauser}
}

// step is the body of every transaction that a waiting party runs. It returns
// false if there is nothing to commit, and so the transaction should block.
func (p *Party) step(m matcher) (commits bool) {
	commits = p.look(m)
	if !commits && p.stage != waiting {
		commits = p.post(m.tx)
	}
	if commits {
		p.pauser.endRun(m.tx)
	} else {
		p.pauser.resume()
	}
	return commits
}

// look tries the branches, and reports whether the transaction should commit
// without posting.
func (p *Party) look(m matcher) bool {
	decided := p.collect(m.tx)
	if decided {
		return true
	}
	progress := false
	for i := range p.Branches {
		b := &p.Branches[i]
		for p.stage != waiting || b.Op.traits().unbidden {
			decidedAny := b.Op.try(m, b)
			if !decidedAny {
				break
			}
			if p.decided() {
				p.yieldToLeft(m.tx, i)
				return true
			}
			progress = true
		}
	}
	return progress && p.stage == waiting // blocking would undo a partner's failure
}

// collect begins a run. It reports whether a partner or a Go channel has decided p.
func (p *Party) collect(tx *engine.Tx) bool {
	p.forgetRun()
	switch {
	case !p.isPosted():
	case p.decided():
		p.retire(tx)
	default:
		if fate := p.fate.Get(tx); fate != nil {
			p.Outcome = *fate
		}
	}
	return p.decided()
}

// forgetRun drops what a run that did not commit has decided, but for a transfer on a Go channel.
func (p *Party) forgetRun() {
	if p.selector.hasFired() {
		p.Outcome = p.selector.outcome
	} else if p.decided() {
		p.Outcome = Outcome{}
	}
}

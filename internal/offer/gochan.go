package offer

import (
	"errors"

	"github.com/tandem/tandem/internal/engine"
)

// ErrClosed is the error of a send or a receive on a Go channel that is closed.
var ErrClosed = errors.New("sevent: the Go channel is closed")

// GoRecv returns the op that receives from ch, which is not nil.
func GoRecv[T any](ch <-chan T) Op { return &goOp{ch: goReceiver[T]{ch}, use: transfers} }

// GoSend returns the op that sends v on ch, which is not nil.
func GoSend[T any](ch chan<- T, v T) Op { return &goOp{ch: &goSender[T]{ch, v}, use: transfers} }

// Closed returns the op that is ready once ch, which is not nil, is closed.
func Closed(ch <-chan struct{}) Op { return &goOp{ch: goReceiver[struct{}]{ch}, use: watches} }

// A goOp is an op on one of Go's channels.
type goOp struct {
	passive
	ch  goChannel
	use goUse
}

// A goUse is what an op does with a Go channel.
type goUse uint8

const (
	noGoChannel goUse = iota
	watches           // it waits for the close, and so can be tried any number of times
	transfers         // it sends or receives, which cannot be undone
)

func (g *goOp) traits() traits { return traits{goUse: g.use, nature: nature{unbidden: true}} }

// CheckAction panics unless op can commit together with an action.
func CheckAction(op Op) {
	if op.traits().goUse == transfers {
		panic("sevent: Recv or Send inside During; a Go channel cannot be part of a transaction, so run the action in a Wrap")
	}
}

// try may transfer in a run that is then thrown away. So the selector keeps the outcome,
// and each later run begins by collecting it.
func (g *goOp) try(m matcher, b *Branch) bool {
	if g.use == watches {
		return g.tryClosed(m, b)
	}
	m.tx.Recheck() // a branch to the left may have become ready since it was tried
	f := m.self.needSelector().poll(b)
	if f.closed {
		m.tx.LookOutside()
		m.fail(m.self, b, b.Leaf, ErrClosed)
		return true
	}
	return f.which != nothing && m.self.collect(m.tx)
}

// yieldToLeft follows the run's choice of branch i, and starts again if a transfer to its left has
// become ready since it was tried. No commit checks that. Without this, a send and then a close of
// another channel could both fall between the two tries, and the close would win.
func (p *Party) yieldToLeft(tx *engine.Tx, i int) {
	if p.selector == nil || p.selector.hasFired() { // it has tried no transfer, or cannot undo its choice
		return
	}
	for j := range i {
		b := &p.Branches[j]
		if g, ok := b.Op.(*goOp); ok && g.use == transfers {
			tx.Recheck()
			f := p.selector.poll(b)
			if f.which != nothing {
				tx.Lose()
			}
		}
	}
}

const sentToClosed = "sevent: Closed received a value; it is for channels that are only ever closed, so use Recv for others"

func (g *goOp) tryClosed(m matcher, b *Branch) bool {
	m.tx.LookOutside()
	s := m.self.needSelector()
	if s.misused != b {
		f := g.ch.poll()
		if f.which == nothing {
			return false
		}
		s.record(b, f)
	}
	if s.misused == b {
		m.fail(m.self, b, b.Leaf, &Panic{value: sentToClosed})
		return true
	}
	return m.commitAlone(m.self, b, engine.Value{})
}

// pollFirst decides p if its first branch is a transfer that is ready, which needs no transaction.
func (p *Party) pollFirst() (decided bool) {
	if len(p.Branches) == 0 {
		return false
	}
	b := &p.Branches[0]
	if g, ok := b.Op.(*goOp); ok && g.use == transfers {
		engine.Gate()
		f := g.ch.poll()
		if f.which != nothing {
			p.Outcome = f.outcome(b)
		}
	}
	return p.decided()
}

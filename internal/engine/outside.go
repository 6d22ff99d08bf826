package engine

import (
	"context"
	"time"

	"github.com/tandem/tandem/internal/prim"
)

// outside is what a run has seen that no version vouches for, such as the time.
// Like a read, it survives the branch that saw it, can end a wait, and is checked
// again before the run takes effect.
type outside struct {
	seen     bool
	deadline time.Time // the earliest that lay ahead, if any
	contexts []liveContext
	selector Selector
}

// A liveContext comes with its channel, which a commit can poll without calling
// what may be user code.
type liveContext struct {
	context.Context
	done <-chan struct{}
}

// LookOutside notes that the run is about to depend on something that is not a
// cell, and is perhaps newer than its reads. So those must hold until its end,
// even if it writes nothing.
func (tx *Tx) LookOutside() {
	tx.CheckLive()
	tx.needExtras().outside.seen = true
}

// Reached reports whether t has come. If not, a wait by tx ends when it does.
func (tx *Tx) Reached(t time.Time) bool {
	tx.LookOutside()
	if time.Until(t) <= 0 {
		return true
	}
	if o := &tx.extras.outside; o.deadline.IsZero() || t.Before(o.deadline) {
		o.deadline = t
	}
	return false
}

// Done reports whether ctx is done. If not, a wait by tx ends when it is.
func (tx *Tx) Done(ctx context.Context) bool {
	tx.LookOutside()
	if ctx.Err() != nil {
		return true
	}
	if o, done := &tx.extras.outside, ctx.Done(); done != nil {
		o.contexts = append(o.contexts, liveContext{ctx, done})
	}
	return false
}

// outsideHolds reports whether all that the run saw as pending still is. It then
// was at every instant since the run saw it, and so when the run takes effect.
func (tx *Tx) outsideHolds() bool {
	if tx.protection.hasTurn() { // the bound on runs comes first
		return true
	}
	o := &tx.extras.outside
	for _, ctx := range o.contexts {
		if prim.IsClosed(ctx.done) {
			return false
		}
	}
	return o.deadline.IsZero() || time.Until(o.deadline) > 0
}

// holdsWithoutWrites is commit for a run that changes nothing. If it has looked
// outside, it takes effect now rather than at its last read.
func (tx *Tx) holdsWithoutWrites() bool {
	return !tx.extras.outside.seen || tx.validate(nil)
}

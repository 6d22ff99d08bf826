package engine

import (
	"context"
	"time"
)

// Retry abandons the innermost branch or, outside any, blocks the transaction.
func (tx *Tx) Retry() {
	tx.Block()
	panic(unwinding{})
}

// Block is Retry for a body that returns at once, and saves it the unwinding.
func (tx *Tx) Block() {
	tx.CheckLive()
	if tx.mode == snapshotting {
		panic("stm: retry in a Snapshot, whose state never changes; use stm.Atomically to wait")
	}
	tx.mode = blocked
}

// Reached reports whether t has come. If not, a wait by tx ends when it does.
func (tx *Tx) Reached(t time.Time) bool {
	tx.CheckLive()
	if !time.Now().Before(t) {
		return true
	}
	if tx.deadline.IsZero() || t.Before(tx.deadline) {
		tx.deadline = t
	}
	return false
}

// Done reports whether ctx is done. If not, a wait by tx ends when it is.
func (tx *Tx) Done(ctx context.Context) bool {
	tx.CheckLive()
	if ctx.Err() != nil {
		return true
	}
	if ctx.Done() != nil {
		tx.contexts = append(tx.contexts, ctx)
	}
	return false
}

// canWake reports whether anything that the blocked run noted can end its wait.
func (tx *Tx) canWake() bool {
	return len(tx.reads) > 0 || len(tx.contexts) > 0 || !tx.deadline.IsZero()
}

// describeWait tells w which values the blocked run saw. It fails if one has
// been overwritten, since the log has only the version.
func (tx *Tx) describeWait(w *waiter) bool {
	tx.dropRepeats()
	if cap(w.links) < len(tx.reads) {
		w.links = make([]link, 0, len(tx.reads))
	}
	for _, r := range tx.reads {
		v, s := r.cell.read()
		if s != r.stamp {
			tx.culprit, w.links = r.cell, emptied(w.links)
			return false
		}
		w.links = append(w.links, link{waiter: w, cell: r.cell, seen: v})
	}
	return true
}

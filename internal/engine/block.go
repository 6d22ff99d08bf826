package engine

import (
	"context"
	"time"
)

// RetryUnless abandons the innermost branch or, outside any, blocks the
// transaction. It must stay small enough to inline: each frame that the panic
// crosses costs as much as half a transaction.
func (tx *Tx) RetryUnless(ready bool) {
	if tx.BlockUnless(ready) {
		panic(unwinding{})
	}
}

// BlockUnless is RetryUnless for a body that returns at once when the result is
// true, and so saves the unwinding.
func (tx *Tx) BlockUnless(ready bool) bool {
	tx.CheckLive()
	if ready {
		return false
	}
	if tx.mode == snapshotting {
		panic("stm: retry in a Snapshot, whose state never changes; use stm.Atomically to wait")
	}
	tx.mode = blocked
	return true
}

// Reached reports whether t has come. If not, a wait by tx ends when it does.
func (tx *Tx) Reached(t time.Time) bool {
	tx.CheckLive()
	if !time.Now().Before(t) {
		return true
	}
	if tx.deadline.IsZero() || t.Before(tx.deadline) {
		tx.deadline, tx.untidy = t, true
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
		tx.contexts, tx.untidy = append(tx.contexts, ctx), true
	}
	return false
}

// CanWake reports whether anything that the run has noted could end a wait.
func (tx *Tx) CanWake() bool {
	return len(tx.reads) > 0 || len(tx.contexts) > 0 || !tx.deadline.IsZero()
}

// describeWait tells w what can end the blocked run's wait. It fails if a value
// that the run saw has been overwritten, since the log has only the version.
func (tx *Tx) describeWait(w *waiter) bool {
	tx.dropRepeats()
	w.expect(len(tx.reads))
	for _, r := range tx.reads {
		v, s := r.cell.read()
		if s != r.stamp {
			tx.culprit, w.links = r.cell, emptied(w.links)
			return false
		}
		w.watch(r.cell, v)
	}
	w.setAlarms(tx.deadline, tx.contexts)
	return true
}

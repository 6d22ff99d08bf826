package engine

import "github.com/tandem/tandem/internal/prim"

// A Selector waits for Go channels in place of a sleeper's own select. The sleeper stays in its
// cells' queues meanwhile, and so is treated as fairly as any other.
type Selector interface {
	// Select returns true once bell has rung. It returns false once done is closed, or one of its
	// own channels has fired. Unless the call is cancelled, the body then runs again.
	Select(bell prim.Bell, done <-chan struct{}) (rang bool)
}

// SleepIn has the goroutine wait in s, if this run blocks. It does nothing for a callback.
func (tx *Tx) SleepIn(s Selector) { tx.needExtras().outside.selector = s }

// selector returns what SleepIn was given, or nil.
func (tx *Tx) selector() Selector {
	if tx.extras == nil {
		return nil
	}
	return tx.extras.outside.selector
}

// awaitBell returns false if something else has ended the wait.
func (s *sleeper) awaitBell(done <-chan struct{}) (rang bool) {
	if s.selector != nil {
		return s.selector.Select(s.bell, done)
	}
	return s.bell.Wait(done)
}

// maxRechecked keeps a run that calls Recheck between any two reads from taking quadratic time.
const maxRechecked = 64

// Recheck abandons a small run if what it has read has changed. It is for a run that is about to
// do what cannot be undone, and so cannot leave the check to its commit.
func (tx *Tx) Recheck() {
	if tx.protection == nil && len(tx.log.list)+len(tx.reads.list) <= maxRechecked {
		tx.checkReads()
	}
}

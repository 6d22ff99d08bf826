package engine

import "errors"

// A Waker is told when a watched transaction is worth running again.
type Waker interface {
	// Wake is called at most once for each Watch, on the goroutine of whoever
	// caused it, possibly before RunOrWatch returns. It must not block, panic or
	// run user code.
	Wake()
}

// A Watch waits for a blocked transaction without a goroutine.
type Watch struct{ w waiter }

// RunOrWatch is Run, but where that would sleep it returns a Watch, which tells
// waker when to try again. If nothing can end the wait, the Watch never fires.
func RunOrWatch(body func(*Tx), waker Waker) (*Watch, error) {
	watch := &Watch{waiter{waker: waker}}
	if err := run(Forever, body, watch); !errors.Is(err, errWatching) {
		return nil, err
	}
	return watch, nil
}

func (watch *Watch) start(tx *Tx) bool {
	w := &watch.w
	if !tx.describeWait(w) {
		return false
	}
	tx.releaseTurn()
	w.joinQueues()
	if tx.probe != nil {
		tx.shard.list(w)
	}
	serve([]*waiter{w})
	return true
}

// Stop ends the wait, and reports whether that kept Wake from being called.
func (watch *Watch) Stop() bool {
	due, first := watch.w.finish(nil)
	serve(due)
	return first
}

// finish takes a watch out of its queues. The swap lets only one caller do so.
func (w *waiter) finish(due []*waiter) (_ []*waiter, first bool) {
	if w.state.Swap(finished) == finished {
		return due, false
	}
	w.stopAlarms()
	w.unlist()
	return w.leaveQueues(due), true
}

// serve does for signalled watches what a sleeper does for itself. It happens
// here and now, because their own time to run may be far off, and those behind
// them would wait as long. It loops, as a chain may be a million long.
func serve(due []*waiter) {
	for len(due) > 0 {
		w := due[len(due)-1]
		due = due[:len(due)-1]
		// Arm and then look, as a sleeper does. The swap fails if w was stopped.
		if !w.state.CompareAndSwap(signalled, armed) || !w.stale() {
			continue
		}
		var first bool
		if due, first = w.finish(due); first {
			w.waker.Wake()
		}
	}
}

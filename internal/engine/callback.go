package engine

import "errors"

// A Waker is told when a blocked transaction is worth running again.
type Waker interface {
	// Wake asks for a call of TakeUp. It runs on the goroutine of whoever caused it, possibly
	// before RunOrCallBack returns, and must not block, panic or start a transaction.
	Wake()
	// Crew returns the same for all wakers whose callbacks the same goroutines take up.
	Crew() *Crew
}

// A Crew stands for some goroutines, such as an executor's workers. A cell groups its
// waiters by crew. A callback that has fired keeps its place until it is taken up, and
// those behind it sleep on. So one item wakes few, and a busy crew delays only its own.
type Crew struct{ _ byte } // with no size, two could have one address

// A Callback waits for a blocked transaction without a goroutine.
type Callback struct{ w waiter }

// errWaiting is Persist's result when it has left a callback waiting.
var errWaiting = errors.New("stm: a callback is waiting")

// RunOrCallBack is Atomically, but where that would sleep it returns a Callback,
// which tells waker when to try again. If nothing can end the wait, it never fires.
// It is as old as previous, unless that is nil.
func RunOrCallBack(body func(*Tx), waker Waker, previous *Callback) *Callback {
	_, tx := Start(WithEmptyResult(body))
	if tx == nil {
		return nil
	}
	cb := &Callback{waiter{ticket: firstTicket(), waker: waker, crew: waker.Crew()}}
	if previous != nil {
		cb.w.ticket = ticketToWaitAgain(previous.w.ticket)
	}
	if tx.Persist(Forever, body, cb) == nil {
		return nil
	}
	return cb
}

func (cb *Callback) start(tx *Tx) bool {
	w := &cb.w
	if !tx.describeWait(w) {
		return false
	}
	tx.unprotect()
	w.joinQueues()
	if tx.meter.probe != nil {
		tx.meter.shard.list(w)
	}
	w.serve()
	return true
}

// TakeUp reports whether the transaction should run again. If so it has stopped cb, which
// passes the wake-up on before a body that may be slow. If not, cb waits on in its place.
func (cb *Callback) TakeUp() (due bool) {
	// Arm and then look, as a sleeper does.
	hadFired := cb.w.state.CompareAndSwap(fired, armed)
	if cb.w.stale() {
		cb.Stop()
		return true
	}
	if hadFired {
		cb.w.noteUselessWakeUp()
	}
	return false
}

// Stop ends the wait, though a Wake may still come. Of two calls, the swap lets one act.
func (cb *Callback) Stop() {
	if w := &cb.w; w.state.Swap(finished) != finished {
		w.stopAlarms()
		w.unlist()
		w.leaveQueues()
	}
}

// serve takes the look that a signalled sleeper takes for itself. The first swap fails if w
// was stopped, and the second also if another has signalled it since, and so looks too.
func (w *waiter) serve() {
	if w.state.CompareAndSwap(signalled, armed) && w.stale() && w.state.CompareAndSwap(armed, fired) {
		w.waker.Wake()
	}
}

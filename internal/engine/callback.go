package engine

import "errors"

// A Waker is told when a blocked transaction may be worth running again.
type Waker interface {
	// Wake asks for a call of TakeUp. It runs on the goroutine of whoever caused it, possibly
	// before RunOrCallBack returns, and must not block, panic or start a transaction.
	Wake()
	// Executor returns the same for all wakers whose callbacks the same goroutines take up.
	Executor() *Executor
}

// An Executor stands for some goroutines that take callbacks up. A callback that has fired
// leads its group until then, and those behind it sleep on. So one item wakes few, and since
// each executor has groups of its own, a busy one delays no other's.
type Executor struct{ _ byte } // with no size, two could have one address

// A Callback waits for a blocked transaction without a goroutine. Its methods are for one
// goroutine at a time.
type Callback struct {
	w       waiter
	stopped bool
}

// errWaiting is runSlow's result when it has left a callback waiting.
var errWaiting = errors.New("stm: a callback is waiting")

// RunOrCallBack is Atomically, but where that would sleep it returns a Callback,
// which tells waker when to try again. If nothing can end the wait, it never fires.
// It is as old as previous, unless that is nil.
func RunOrCallBack(body func(*Tx), waker Waker, previous *Callback) *Callback {
	r := callbackRequest{waker: waker, previous: previous}
	_ = run(Forever, body, &r)
	return r.callback
}

// A callbackRequest spares a call that does not block the allocation of a Callback.
type callbackRequest struct {
	waker              Waker
	previous, callback *Callback
}

// start leaves a callback waiting for tx's blocked run.
func (r *callbackRequest) start(tx *Tx) {
	r.callback = &Callback{w: waiter{makesNoClaim: true, ticket: firstTicket(), kind: kind{executor: r.waker.Executor()}, waker: r.waker}}
	w := &r.callback.w
	if r.previous != nil {
		w.ticket = ticketToWaitAgain(r.previous.w.ticket)
	}
	tx.describeWait(w)
	if tx.meter.probe != nil {
		tx.meter.shard.list(w)
	}
	w.joinQueues()
}

// TakeUp reports whether the transaction should run again. If so it has stopped cb, which
// passes the wake-up on before a body that may be slow. If not, cb waits on.
func (cb *Callback) TakeUp() (due bool) {
	w := &cb.w
	if cb.stopped || w.stale() {
		cb.Stop()
		return true
	}
	if w.state.Load() == signalled {
		w.noteUselessWakeUp()
		w.leaveQueues()
		w.ticket = ticketToWaitAgain(w.ticket)
		w.joinQueues()
	}
	return false
}

// Stop ends the wait, though a Wake may still come.
func (cb *Callback) Stop() {
	if w := &cb.w; !cb.stopped {
		cb.stopped = true
		w.stopAlarms()
		w.unlist()
		w.leaveQueues()
	}
}

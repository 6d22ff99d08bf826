package retry

import (
	"errors"
	"sync"

	"github.com/tandem/tandem/internal/engine"
	"github.com/tandem/tandem/stm"
)

// Ready returns a channel that is closed once body would not block, which makes a transaction a
// case of a select. It commits nothing and runs no hook. So the caller then tries the transaction
// itself, and may find that another goroutine was quicker.
//
// The first run of body is in Ready, and its panic reaches the caller. Later runs are on a
// goroutine that lasts only as long as they do. A panic in one of them closes the channel.
//
// stop ends the wait, and should be called unless the channel is closed. It does not close the
// channel, and nothing does once it has returned, though a run that is under way may finish.
// Calling it twice is fine.
func Ready(body func(*stm.Tx)) (ready <-chan struct{}, stop func()) {
	if body == nil {
		panic("retry: nil body; pass Ready the transaction to wait for")
	}
	w := &watch{body: body, ready: make(chan struct{}), looking: true}
	blocks := w.look()
	if !blocks {
		close(w.ready)
		return w.ready, func() {}
	}
	again := w.endLook()
	if again { // not here, or a busy writer could keep Ready from returning
		go w.lookWhileWoken()
	}
	return w.ready, w.stop
}

// A watch is the wait of one call of Ready.
type watch struct {
	body     func(*stm.Tx)
	ready    chan struct{}
	callback *engine.Callback // belongs to the goroutine that is looking, or else to the first stop

	mu      sync.Mutex // guards the rest
	looking bool       // one goroutine is in charge of the callback
	woken   bool       // something has changed since its look began
	stopped bool
}

// watches is the executor of them all, since none has to wait for a worker.
var watches engine.Executor

var errDiscard = errors.New("retry: Ready discards its run")

// look runs the body if that is due, and reports whether it still blocks.
func (w *watch) look() (blocks bool) {
	due := w.callback == nil || w.callback.TakeUp()
	if due {
		w.callback = engine.RunOrCallBack(func(tx *engine.Tx) {
			w.body((*stm.Tx)(tx))
			tx.Fail(errDiscard)
		}, w, w.callback)
	}
	return w.callback != nil
}

// endLook reports whether the caller is still in charge, and must look again.
func (w *watch) endLook() (again bool) {
	w.mu.Lock()
	stopped := w.stopped
	again = w.woken && !stopped
	w.looking, w.woken = again, false
	w.mu.Unlock()
	if stopped {
		w.callback.Stop()
	}
	return again
}

func (w *watch) lookWhileWoken() {
	blocks := false // unless look returns
	defer func() {
		_ = recover() // the caller meets the panic when it tries the transaction
		if !blocks {
			w.announce()
		}
	}()
	for w.look() {
		again := w.endLook()
		if !again {
			blocks = true
			return
		}
	}
}

func (w *watch) announce() {
	w.mu.Lock()
	defer w.mu.Unlock()
	if !w.stopped {
		close(w.ready)
	}
}

func (w *watch) stop() {
	w.mu.Lock()
	inCharge := !w.stopped && !w.looking
	w.stopped = true
	w.mu.Unlock()
	if inCharge {
		w.callback.Stop()
	}
}

// Wake runs on the goroutine of a commit, and so leaves the look to another.
func (w *watch) Wake() {
	w.mu.Lock()
	defer w.mu.Unlock()
	switch {
	case w.stopped:
	case w.looking:
		w.woken = true
	default:
		w.looking = true
		go w.lookWhileWoken()
	}
}

func (*watch) Executor() *engine.Executor { return &watches }

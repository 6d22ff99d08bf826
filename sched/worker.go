package sched

import (
	"errors"
	"runtime/debug"
)

// A stint is one item's time on a worker.
type stint[K comparable] struct {
	lane  *lane[K]
	count *uint64 // the total in e.stats that it adds to
}

// startWorker starts a worker, which first ends current if a predecessor began it.
func (e *Executor[K]) startWorker(id int, current *stint[K]) {
	e.workers.Go(func() {
		returned := false
		defer func() {
			if !returned { // the user's code called Goexit
				e.startWorker(id, current)
			}
		}()
		e.work(id, current)
		returned = true
	})
}

func (e *Executor[K]) work(id int, current *stint[K]) {
	for {
		woken, it, dropped, ok := e.next(id, current)
		if !ok {
			return
		}
		if woken != nil {
			woken.look()
		} else {
			e.call(current, it, dropped)
		}
	}
}

// next ends the current stint and waits for more to do: a waiter to look at, or
// an item. It returns false once there will be no more.
func (e *Executor[K]) next(id int, current *stint[K]) (woken *waiter[K], it *item, dropped, ok bool) {
	e.mu.Lock()
	defer e.mu.Unlock()
	ranItem := current.lane != nil
	if ranItem {
		*current.count++
		e.release(current.lane, id)
		current.lane = nil
	}
	for e.ready == 0 && e.woken.first == nil {
		if e.closed && e.stats.Running == 0 && e.stats.Waiting == 0 {
			e.wakeUp.Broadcast()
			return nil, nil, false, false
		}
		e.idle++
		e.wakeUp.Wait()
	}
	// Waiters and items take turns, so that neither kind starves the other.
	if woken = e.woken.first; woken != nil && (ranItem || e.ready == 0) {
		e.woken.remove(woken)
		woken.state = looking
		if e.ready > 0 {
			e.wakeWorker()
		}
		return woken, nil, false, true
	}
	current.lane, it = e.dequeue(id)
	return nil, it, it.droppable && e.dropping, true
}

// wakeWorker needs e.mu.
func (e *Executor[K]) wakeWorker() {
	if e.idle > 0 {
		e.idle--
		e.wakeUp.Signal()
	}
}

var errGoexit = errors.New("sched: runtime.Goexit was called")

func (e *Executor[K]) call(current *stint[K], it *item, dropped bool) {
	current.count = &e.stats.Panicked
	if dropped {
		current.count = &e.stats.Dropped
	}
	returned := false
	defer func() {
		if !returned {
			p := caught(recover())
			e.options.OnPanic(current.lane.color, p.value, p.stack)
		}
	}()
	if !dropped {
		it.run()
		current.count = &e.stats.Completed
	} else if it.drop != nil {
		it.drop(ErrShutdown)
	}
	returned = true
}

// A failure is a panic, with the stack of the goroutine where it began.
type failure struct {
	value any
	stack []byte
}

// caught takes the result of recover in a function that did not return.
func caught(value any) *failure {
	switch value := value.(type) {
	case *failure:
		return value
	case nil:
		return &failure{errGoexit, debug.Stack()}
	}
	return &failure{value, debug.Stack()}
}

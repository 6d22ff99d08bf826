package sched

import (
	"errors"
	"runtime/debug"
	"sync"

	"github.com/tandem/tandem/internal/engine"
)

// A stint is one item's time on a worker.
type stint[K comparable] struct {
	lane  *lane[K]
	count *uint64 // the total in e.stats that it adds to
}

// startWorker starts a worker, which first ends current if a predecessor began it. Work
// that panics or exits takes its goroutine with it, since it may have left the thread locked.
func (e *Executor[K]) startWorker(id int, current *stint[K]) {
	e.workers.Go(func() {
		finished := false
		defer func() {
			if !finished {
				e.startWorker(id, current)
			}
		}()
		finished = e.work(id, current)
	})
}

// work returns true once there is no more, or false after a panic.
func (e *Executor[K]) work(id int, current *stint[K]) (finished bool) {
	for {
		engine.Checkpoint()
		switch woken, it := e.next(id, current); {
		case woken != nil:
			woken.look()
		case it == nil:
			return true
		case !e.call(current, it, it.droppable && e.dropping.Load()):
			return false
		}
	}
}

// next ends the current stint and waits for more to do: a waiter to look at, or
// an item. It returns neither once there will be no more.
//
// Woken waiters go first, so that the policy knows all the work that is due. But each gets
// one look in a round, or waiters could starve the jobs. A round ends with each job, and
// whenever there is nothing else to do.
func (e *Executor[K]) next(id int, current *stint[K]) (woken *waiter[K], it *item) {
	e.mu.Lock()
	defer e.mu.Unlock()
	if l := current.lane; l != nil {
		*current.count++
		e.stats.Running--
		e.beginRound()
		e.advance(l, id)
		current.lane = nil
	}
	for e.ready == 0 && e.woken.first == nil {
		// Work may be queued though none is ready, behind the place of a commit that is failing.
		if e.closed && e.stats.Queued+e.stats.Running+e.stats.Waiting == 0 {
			e.wakeUp.Broadcast()
			return nil, nil
		}
		if e.postponed.first == nil {
			e.idle++
			e.wakeUp.Wait()
		}
		e.beginRound()
	}
	if woken = e.woken.first; woken != nil {
		e.woken.remove(woken)
		woken.state = looking
		if e.ready > 0 {
			e.wakeWorker()
		}
		return woken, nil
	}
	current.lane, it = e.dequeue(id)
	return nil, it
}

// An idleLock is e.mu as a woken worker takes it, so that stmtest chooses which goes first.
type idleLock struct{ *sync.Mutex }

func (l idleLock) Lock() {
	engine.Checkpoint()
	l.Mutex.Lock()
}

// beginRound needs e.mu.
func (e *Executor[K]) beginRound() {
	e.round++
	for w := e.postponed.first; w != nil; w = e.postponed.first {
		e.postponed.remove(w)
		e.woken.push(w)
	}
}

// wakeWorker needs e.mu.
func (e *Executor[K]) wakeWorker() {
	if e.idle > 0 {
		e.idle--
		e.wakeUp.Signal()
	}
}

var errGoexit = errors.New("sched: runtime.Goexit was called")

func (e *Executor[K]) call(current *stint[K], it *item, dropped bool) (returned bool) {
	current.count = &e.stats.Panicked
	if dropped {
		current.count = &e.stats.Dropped
	}
	defer func() {
		if !returned {
			p := caught(recover())
			e.options.OnPanic(current.lane.color, p.value, p.stack)
		}
	}()
	engine.Checkpoint()
	if !dropped {
		it.run()
		current.count = &e.stats.Completed
	} else if it.drop != nil {
		it.drop(ErrShutdown)
	}
	return true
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

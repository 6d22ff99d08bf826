package sched

import (
	"context"
	"sync/atomic"

	"github.com/tandem/tandem/internal/event"
	"github.com/tandem/tandem/internal/offer"
	"github.com/tandem/tandem/sevent"
)

// A Fiber is straight-line code on an executor. It holds its colour and a worker
// only between its pauses, which are [Fiber.Yield], [Fiber.Block] and [Await]. At
// each it goes to the back of its colour's queue, and the policy decides when it
// goes on. Only the fiber's own function may use it.
type Fiber struct {
	home home
	// A fiber is a goroutine, and its worker waits while it runs. They pass the baton to and
	// fro. An iter.Pull would switch faster, but kills the process if a thread is locked.
	baton   chan struct{}
	failure *failure // set before the baton's last pass
	// running is atomic because what it catches is a use from another goroutine.
	running atomic.Bool
}

// A home is a fiber's executor, colour and priority.
//
// A fiber may ask to be resumed before it pauses. That is safe because it holds its
// colour until then, so the request cannot run too early.
type home interface {
	// leave counts the fiber as waiting, until comeBack.
	leave()
	comeBack(run func())
	await(ctx context.Context, p *offer.Party, w wait)
	gate() *gate
	isDropping() bool
}

type fiberHome[K comparable] struct {
	executor *Executor[K]
	color    K
	priority int
}

func (h *fiberHome[K]) leave() { _ = h.executor.beginWait(false) }

func (h *fiberHome[K]) comeBack(run func()) {
	e, it := h.executor, &item{priority: h.priority, run: run}
	e.mu.Lock()
	defer e.mu.Unlock()
	e.stats.Waiting--
	e.enqueue(h.color, it)
}

func (h *fiberHome[K]) await(ctx context.Context, p *offer.Party, w wait) {
	h.leave()
	h.executor.await(ctx, h.color, h.priority, p, w)
}

func (h *fiberHome[K]) gate() *gate      { return h.executor.blocking }
func (h *fiberHome[K]) isDropping() bool { return h.executor.dropping.Load() }

// Go queues body to run as a fiber. It returns an error as [Executor.Submit] does.
func (e *Executor[K]) Go(color K, priority int, body func(*Fiber)) error {
	e.check(color, body != nil)
	f := &Fiber{home: &fiberHome[K]{e, color, priority}}
	return e.submit(color, &item{priority: priority, run: func() { f.start(body) }})
}

// start runs on a worker, as do resume and attend.
func (f *Fiber) start(body func(*Fiber)) {
	f.baton = make(chan struct{})
	go func() {
		returned := false
		defer func() {
			if !returned {
				f.failure = caught(recover()) // the worker's own stack would say nothing
			}
			f.running.Store(false)
			f.baton <- struct{}{}
		}()
		f.running.Store(true)
		body(f)
		returned = true
	}()
	f.attend()
}

func (f *Fiber) resume() {
	f.baton <- struct{}{}
	f.attend()
}

func (f *Fiber) attend() {
	if <-f.baton; f.failure != nil {
		panic(f.failure)
	}
}

// stop begins a pause.
func (f *Fiber) stop() {
	if !f.running.CompareAndSwap(true, false) {
		panic("sched: the fiber is not running; use a Fiber only in its own function, and not inside Block")
	}
}

func (f *Fiber) releaseWorker() { f.baton <- struct{}{} }

func (f *Fiber) awaitWorker() {
	<-f.baton
	f.running.Store(true)
}

// Err returns [ErrShutdown] once the executor is dropping jobs, and the fiber should then
// end. Until then it returns nil.
func (f *Fiber) Err() error {
	if f.home.isDropping() {
		return ErrShutdown
	}
	return nil
}

// Yield lets other work run, and then returns [Fiber.Err].
func (f *Fiber) Yield() error {
	f.stop()
	f.home.leave()
	f.home.comeBack(f.resume)
	f.releaseWorker()
	f.awaitWorker()
	return f.Err()
}

// Block runs call without the colour or a worker, within [Options.MaxBlocking]. A panic or
// [runtime.Goexit] in call goes on in the fiber, once that has its colour back. call runs even
// during a shutdown, so a loop that pauses only here should end on [Fiber.Err].
func (f *Fiber) Block(call func()) {
	if call == nil {
		panic("sched: nil function; pass Block the call that may block")
	}
	f.stop()
	f.home.leave()
	gate := f.home.gate()
	turn := gate.join()
	f.releaseWorker()
	defer func() {
		gate.leave()
		f.home.comeBack(f.resume)
		f.awaitWorker()
	}()
	if turn != nil {
		<-turn
	}
	call()
}

// Await is ev.Sync(ctx) for a fiber. It pauses even if ev is ready. Once the
// executor is shutting down, it returns [ErrShutdown] instead of waiting. Once it is
// dropping jobs, Await does so even if ev is ready, and commits nothing.
func Await[T any](ctx context.Context, f *Fiber, ev sevent.Event[T]) (v T, err error) {
	needContext(ctx)
	if err := ctx.Err(); err != nil {
		return v, err
	}
	var s event.Sync[T]
	s.Begin(event.Event[T](ev))
	if f.Err() != nil {
		return s.End(f.Yield())
	}
	w := &fiberWait{fiber: f}
	f.await(ctx, s.Party, w)
	return s.End(w.cause)
}

func (f *Fiber) await(ctx context.Context, p *offer.Party, w wait) {
	f.stop()
	defer func() { // also if a body exits the goroutine, which ends the wait too
		f.releaseWorker()
		f.awaitWorker()
	}()
	f.home.await(ctx, p, w)
}

type fiberWait struct {
	fiber *Fiber
	cause error
}

func (w *fiberWait) end(cause error) {
	w.cause = cause
	w.fiber.resume()
}

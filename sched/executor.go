// Package sched runs callbacks and fibers on a fixed set of workers.
//
// Each piece of work has a colour, which is any comparable key. Work of one
// colour runs one piece at a time and in order, so what belongs to a colour needs
// no lock. Different colours run in parallel. The zero key is the default colour,
// so work that names none is serial. Colours are not inherited.
//
// [When] runs a callback once an event fires, with no goroutine parked meanwhile.
// [Executor.Go] runs straight-line code that gives up its worker while it waits.
// A [Policy] decides which colour runs next.
//
// Colours come from libasync-mp (Dabek and others), and programmable
// scheduling of both threads and events from Li and Zdancewic.
package sched

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log"
	"maps"
	"runtime"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/tandem/tandem/internal/engine"
)

var (
	// ErrOverloaded means that [Options.MaxQueued] pieces of work were queued already.
	ErrOverloaded = errors.New("sched: too much work is queued")
	// ErrShutdown means that the executor has begun to shut down.
	ErrShutdown = errors.New("sched: the executor is shut down")
)

// Options configure an executor whose colours are of type K.
type Options[K comparable] struct {
	// Workers is the number of goroutines that run work. 0 means GOMAXPROCS.
	Workers int
	// MaxQueued is how much work may be queued before more is refused. 0 means no
	// limit. Work that waits for an event does not count, and is not refused when
	// the event fires.
	MaxQueued int
	// MaxBlocking is how many calls of [Fiber.Block] may run at once. Others wait their turn,
	// first come first served, so no call may depend on a later one. 0 means no limit, and
	// then each call that waits in the kernel takes a thread.
	MaxBlocking int
	// Policy must belong to this executor alone. nil means [FirstCome].
	Policy Policy[K]
	// OnPanic is told, on the worker, of work that panicked or called
	// [runtime.Goexit]. nil means that it is logged. The colour goes on either way.
	OnPanic func(color K, value any, stack []byte)
}

// An Executor runs work on its workers until it is shut down. Make one with [New].
type Executor[K comparable] struct {
	options  Options[K]
	workers  sync.WaitGroup
	identity engine.Executor
	blocking *gate

	// inbox is a stack of the places that commits have taken. It is atomic because they cannot lock mu.
	inbox atomic.Pointer[reservation[K]]
	// dropping is set once. It is atomic so that a fiber's pause need not lock mu again.
	dropping atomic.Bool

	mu        sync.Mutex // guards all below, the policy, and every lane and waiter
	wakeUp    sync.Cond  // for idle workers
	idle      int
	lanes     map[K]*lane[K] // the colours that have work, queued or running
	peak      int            // the most lanes since the map was made
	ready     int            // how many turns the policy holds
	order     uint64
	round     uint64 // in each, a waiter has one look ahead of the jobs; see next
	sleepers  waiterList[K]
	woken     waiterList[K] // due for a look in this round
	postponed waiterList[K] // due for one in the next
	stats     Stats
	closed    bool
}

// Stats count an executor's work. Each stretch of a fiber counts as one piece.
type Stats struct {
	// Queued, Running and Waiting are the work at hand. What waits does so for an
	// event or a blocking call.
	Queued, Running, Waiting int
	// Completed, Panicked and Dropped add up to the accepted work that is over.
	Completed, Panicked, Dropped uint64
	// Refused is the work that was not accepted.
	Refused uint64
}

// New starts an executor. Call [Executor.Shutdown] to end its workers.
func New[K comparable](o Options[K]) *Executor[K] {
	if o.Workers < 0 || o.MaxQueued < 0 || o.MaxBlocking < 0 {
		panic(fmt.Sprintf("sched: Workers is %d, MaxQueued %d and MaxBlocking %d; none may be negative", o.Workers, o.MaxQueued, o.MaxBlocking))
	}
	o.Workers = cmp.Or(o.Workers, runtime.GOMAXPROCS(0))
	if o.Policy == nil {
		o.Policy = FirstCome[K]()
	}
	if o.OnPanic == nil {
		o.OnPanic = func(color K, value any, stack []byte) {
			log.Printf("sched: work of colour %v panicked: %v\n%s", color, value, stack)
		}
	}
	e := &Executor[K]{options: o, lanes: map[K]*lane[K]{}}
	e.wakeUp.L = idleLock{&e.mu}
	if o.MaxBlocking > 0 {
		e.blocking = &gate{free: o.MaxBlocking}
	}
	for id := range o.Workers {
		e.startWorker(id, new(stint[K]))
	}
	return e
}

// A Job is a callback to run.
type Job[K comparable] struct {
	Color K
	// Priority is for the [Policy]. It does not reorder the jobs of one colour.
	Priority int
	Run      func()
	// Drop, if not nil, is called in place of Run, and under the same colour, if
	// the job is dropped by a shutdown.
	Drop func(error)
}

// Submit queues a job. It never blocks, so callbacks may call it. If it returns
// [ErrOverloaded] or [ErrShutdown], neither Run nor Drop is called. Otherwise
// exactly one of them is.
func (e *Executor[K]) Submit(job Job[K]) error {
	e.check(job.Color, job.Run != nil)
	return e.submit(job.Color, job.item())
}

func (job Job[K]) item() *item {
	return &item{priority: job.Priority, run: job.Run, drop: job.Drop, droppable: true}
}

func (e *Executor[K]) submit(color K, it *item) error {
	engine.Checkpoint()
	e.mu.Lock()
	defer e.mu.Unlock()
	err := e.admit()
	if err == nil {
		e.enqueue(color, it)
	}
	return err
}

// check panics on misuse, before any lock is held.
func (e *Executor[K]) check(color K, hasFunc bool) {
	switch {
	case e.options.Workers == 0:
		panic("sched: the Executor has no workers; make it with New")
	case !hasFunc:
		panic("sched: nil function; pass the code to run")
	case color != color: //nolint:gocritic // true of NaN
		panic("sched: the colour does not equal itself; use a key without NaN")
	}
}

func (e *Executor[K]) admit() (err error) {
	switch {
	case e.closed:
		err = ErrShutdown
	case e.options.MaxQueued > 0 && e.stats.Queued >= e.options.MaxQueued:
		err = ErrOverloaded
	default:
		return nil
	}
	e.stats.Refused++
	return err
}

// Stats returns the counts at one instant.
func (e *Executor[K]) Stats() Stats {
	engine.Checkpoint()
	e.mu.Lock()
	defer e.mu.Unlock()
	return e.stats
}

// Shutdown refuses new work, ends every wait for an event with [ErrShutdown], and
// runs what is queued. Once ctx is done it drops the queued jobs instead, so a
// context that is done already drops them all. Fibers and the callbacks of [When]
// are never dropped, since they may hold a value. Instead a fiber's pauses tell it to end.
//
// Shutdown returns when all work is accounted for and the workers have ended,
// with ctx.Err() if any job was dropped. It must not be called from a worker.
func (e *Executor[K]) Shutdown(ctx context.Context) error {
	needContext(ctx)
	engine.Checkpoint()
	drop := func() { e.dropping.Store(true) }
	if ctx.Err() != nil {
		drop()
	}
	defer context.AfterFunc(ctx, drop)()

	e.mu.Lock()
	e.closed = true
	for _, l := range slices.Collect(maps.Values(e.lanes)) {
		if l.stalled {
			e.restart(l)
		}
	}
	for e.sleepers.first != nil {
		e.wake(e.sleepers.first)
	}
	e.wakeUp.Broadcast()
	e.mu.Unlock()

	e.workers.Wait()
	if e.Stats().Dropped > 0 {
		return ctx.Err()
	}
	return nil
}

func needContext(ctx context.Context) {
	if ctx == nil {
		panic("sched: nil context; pass context.Background() if the call need not be cancelled")
	}
}

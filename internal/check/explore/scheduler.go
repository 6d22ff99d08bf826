package explore

import (
	"errors"
	"fmt"
	"iter"
	"runtime"
	"slices"
	"sync"
)

// A Scenario sets up fresh state. It returns the threads to interleave, and a
// check to run once they have all finished.
type Scenario func() (threads []func(), check func() error)

// maxSteps is far beyond any scenario that makes progress.
const maxSteps = 100_000

// A run is one execution. Its threads are coroutines, so one runs at a time and
// nothing here needs a lock.
type run struct {
	// decide picks one of n options. If preempts, all but 0 interrupt a thread
	// that could have gone on.
	decide        func(n int, preempts bool) int
	threads       []*thread
	current       *thread
	steps, writes int
	failure       error
	options       []*thread
}

type thread struct {
	body     func()
	ready    func() bool // nil if it can run
	optional bool        // it need never start
	done     bool
	mayExit  bool
	resume   func() (struct{}, bool)
	pause    func(struct{}) bool
}

// active is nil outside a run's threads, where the primitives just do their work.
var active *run

func execute(scenario Scenario, decide func(n int, preempts bool) int) error {
	bodies, check := scenario()
	r := &run{decide: decide}
	for _, body := range bodies {
		r.threads = append(r.threads, &thread{body: body})
	}
	active = r
	for r.pick(nil); r.current != nil && r.failure == nil; {
		t := r.current
		if t.resume == nil {
			r.start(t)
		}
		if paused := t.run(); !paused {
			t.done = true
			r.pick(nil)
		}
	}
	active = nil
	if r.failure != nil {
		return r.failure
	}
	if i := slices.IndexFunc(r.threads, func(t *thread) bool { return !t.done && !t.optional }); i >= 0 {
		return fmt.Errorf("thread %d sleeps for ever", i)
	}
	return check()
}

// run resumes t, and reports whether it has paused again.
func (t *thread) run() (paused bool) {
	if !t.mayExit {
		_, paused = t.resume()
		return paused
	}
	// A coroutine's Goexit ends whoever resumed it, so that needs a goroutine to spare.
	var wg sync.WaitGroup
	wg.Go(func() { _, paused = t.resume() })
	wg.Wait()
	return paused
}

// Exit is runtime.Goexit for a thread.
func Exit() {
	self := active.current
	self.mayExit = true
	self.pause(struct{}{}) // to be resumed at once, in the way that allows for it
	runtime.Goexit()
}

func (r *run) start(t *thread) {
	t.ready, t.optional = nil, false
	// A failed run's threads are left paused: unwinding them would run engine code.
	t.resume, _ = iter.Pull(func(pause func(struct{}) bool) {
		defer func() {
			if p := recover(); p != nil {
				r.failure = fmt.Errorf("panic: %v", p)
			}
		}()
		t.pause = pause
		t.body()
	})
}

// pick chooses the thread to run. incumbent, if not nil, could go on.
func (r *run) pick(incumbent *thread) {
	r.options = r.options[:0]
	if incumbent != nil {
		r.options = append(r.options, incumbent)
	}
	for _, t := range r.threads {
		if t != incumbent && !t.done && (t.ready == nil || t.ready()) {
			r.options = append(r.options, t)
		}
	}
	switch len(r.options) {
	case 0:
		r.current = nil
	case 1:
		r.current = r.options[0]
	default:
		r.current = r.options[r.decide(len(r.options), incumbent != nil)]
	}
}

// Step is a point at which another thread may run.
func Step() {
	r := active
	if r == nil {
		return
	}
	self := r.current
	r.steps++
	if r.steps > maxSteps {
		r.failure = errors.New("livelock")
	}
	r.pick(self)
	if r.current != self || r.failure != nil {
		self.pause(struct{}{})
	}
}

// Yield is a Step at which a switch counts as no preemption.
func Yield() {
	self := active.current
	active.pick(nil)
	if active.current != self {
		self.pause(struct{}{})
	}
}

// Write is Step for an operation that others can see.
func Write() {
	Step()
	if active != nil {
		active.writes++
	}
}

// Await blocks the thread until ready.
func Await(ready func() bool) {
	if ready() {
		return
	}
	if active == nil {
		panic("explore: a wait outside any thread would never end")
	}
	self := active.current
	self.ready = ready
	active.pick(nil)
	self.pause(struct{}{})
	self.ready = nil
}

// AwaitWrite stands for a spin: it blocks until there is something new to see.
func AwaitWrite() {
	r := active
	seen := r.writes
	Await(func() bool { return r.writes != seen })
}

// Choose returns a number below n that the schedule decides.
func Choose(n int) int {
	if active == nil || n == 1 {
		return 0
	}
	return active.decide(n, false)
}

// When adds a thread that starts once ready, if ever, unless it is cancelled first.
func When(ready func() bool, body func()) (cancel func()) {
	t := &thread{body: body, ready: ready, optional: true}
	active.threads = append(active.threads, t)
	return func() { t.done = true }
}

// ThreadID returns a number, above 0, that no other thread of the run has.
func ThreadID() uint64 {
	if active == nil {
		return 1
	}
	return uint64(slices.Index(active.threads, active.current)) + 2
}

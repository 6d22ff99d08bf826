package workloads

import (
	"sync"
	"sync/atomic"
	"time"
)

// A load is goroutines that each repeat one operation until they are stopped. The
// harness only observes them. So neither their start nor their end is timed, and a
// round ends on time however long an operation takes.
type load struct {
	begin    func()        // opens gate, once
	gate     chan struct{} // holds the members back until all have started
	started  sync.WaitGroup
	ended    sync.WaitGroup
	counters []*counter  // of the members whose operations are the workload's
	stopped  atomic.Bool // set once, by Check; ended orders everything else
}

// A counter is written by one member, and read by the observer while that runs.
// The two fields need not agree, so each is an atomic by itself.
type counter struct {
	done atomic.Int64
	took atomic.Int64 // the ns of the last operation that was timed, or 0 once the observer has it

	_ [112]byte // counters are written by different cores
}

const (
	// timeEvery makes reading the clock a small part of an operation's cost.
	timeEvery = 64
	// lookEvery makes reading 20,000 counters a small part of a round.
	lookEvery = 50 * time.Millisecond
)

func newLoad() *load {
	gate := make(chan struct{})
	return &load{gate: gate, begin: sync.OnceFunc(func() { close(gate) })}
}

// spawn starts a member, which runs once the load has begun.
func (l *load) spawn(member func()) {
	l.started.Add(1)
	l.ended.Go(func() {
		l.started.Done()
		<-l.gate
		member()
	})
}

// repeat starts a member that repeats step until the load is stopped.
func (l *load) repeat(step func()) {
	l.spawn(func() {
		for !l.stopped.Load() {
			step()
		}
	})
}

// count starts a member that repeats operation until that returns false, and counts
// the calls that returned true. It passes the count so far.
func (l *load) count(operation func(done int) bool) *counter {
	c, stagger := new(counter), len(l.counters)
	l.counters = append(l.counters, c)
	l.spawn(func() {
		for done := 0; ; done++ {
			var start time.Time
			timed := (done+stagger)%timeEvery == 0
			if timed {
				start = time.Now()
			}
			if !operation(done) {
				return
			}
			if timed {
				c.took.Store(int64(max(1, time.Since(start))))
			}
			c.done.Store(int64(done + 1))
		}
	})
	return c
}

func (l *load) done() (total int) {
	for _, c := range l.counters {
		total += int(c.done.Load())
	}
	return total
}

// trial returns l as a trial for the focus OnLoad. Its Run lets the members work for
// n times lookEvery, and notes in the Worker what they have done. Its Check stops
// them: release must end the wait of any that is blocked, and check runs when all
// have ended.
func (l *load) trial(release func(), check func() error) Trial {
	l.started.Wait()
	return Trial{
		Run: func(w *Worker, n int) {
			l.begin()
			time.Sleep(time.Duration(n) * lookEvery)
			for _, c := range l.counters {
				if c.took.Load() != 0 {
					w.Waits = append(w.Waits, time.Duration(c.took.Swap(0)))
				}
			}
			w.Observed = l.done()
		},
		Check: func(int) error {
			l.stopped.Store(true)
			l.begin()
			release()
			l.ended.Wait()
			return check()
		},
	}
}

// Package stmprof shows where a running program waits for locks, and where its
// transactions conflict and wait. To record both sides into a folder:
//
//	defer stmprof.Record("prof").Stop()
//
// Or, to watch them on a live page:
//
//	profiler, err := stmprof.Start(stmprof.Options{Locks: true})
//	mux.Handle("/debug/stm/", profiler)
//
// Counts and the list of what is blocked are exact. Times, sizes, hot variables
// and profiles are estimated from a sample of the calls. A Snapshot is not seen.
// Nor is a whole operation of tvar or tdata that takes its faster path.
//
// Nothing here keeps a variable alive, and importing it registers nothing.
package stmprof

import (
	"errors"
	"fmt"
	"runtime"
	"sync"
	"sync/atomic"
	"time"

	"github.com/tandem/tandem/internal/engine"
)

// Options configure a profiler.
type Options struct {
	// SampleEvery is the number of calls for each one that is sampled. 1 samples all,
	// and suits a test. 0 follows the program's pace: it samples all calls of a quiet
	// program, and about 5,000 a second of a busy one.
	SampleEvery int
	// Locks also names the lines whose sync.Mutex or sync.RWMutex makes others wait, and
	// lists the goroutines that wait for one. It has the runtime record every such wait,
	// as runtime.SetMutexProfileFraction(1) does. Stop restores the runtime's setting.
	Locks bool
}

// A Profiler gathers figures from [Start] until [Profiler.Stop]. They can be read
// at any time, also afterwards.
type Profiler struct {
	options Options
	probe   engine.Probe
	samples samples

	mutexFraction int // the runtime's setting before Start
	start         mark
	end           atomic.Pointer[mark] // nil until Stop; atomic because figures may be read during it
}

// A mark is one end of a span, with the totals at that time.
type mark struct {
	at               time.Time
	lockWait         time.Duration
	mutexes          mutexTotals // with Options.Locks
	conflicts, waits ledger
}

func (p *Profiler) markNow() mark {
	m := mark{at: time.Now(), lockWait: totalLockWait()}
	m.conflicts, m.waits = p.samples.copyOf(&p.samples.conflicts), p.samples.copyOf(&p.samples.waits)
	if p.options.Locks {
		m.mutexes = p.mutexTotals()
	}
	return m
}

// spanFrom returns the time from the mark until now, or until Stop.
func (p *Profiler) spanFrom(from mark) time.Duration {
	if end := p.end.Load(); end != nil {
		return max(0, end.at.Sub(from.at))
	}
	return time.Since(from.at)
}

// ErrRunning is the error of [Start] while another profiler runs.
var ErrRunning = errors.New("stmprof: a profiler is running already; stop it first")

// switching guards changes to the active probe, and to the runtime's setting along with it.
var switching sync.Mutex

// Start profiles all transactions of the process that begin from now on.
func Start(o Options) (*Profiler, error) {
	if o.SampleEvery < 0 || o.SampleEvery > 1<<30 {
		panic(fmt.Sprintf("stmprof: SampleEvery is %d; pass 1 to 1<<30, or 0 for the default", o.SampleEvery))
	}
	switching.Lock()
	defer switching.Unlock()
	if engine.ActiveProbe.Load() != nil {
		return nil, ErrRunning
	}
	p := &Profiler{options: o}
	p.probe.Init(&p.samples, o.SampleEvery)
	p.start = p.markNow()
	if o.Locks {
		p.mutexFraction = runtime.SetMutexProfileFraction(1)
	}
	engine.ActiveProbe.Store(&p.probe)
	return p, nil
}

// Stop leaves out all transactions that begin from now on. Stopping twice is fine.
func (p *Profiler) Stop() {
	switching.Lock()
	defer switching.Unlock()
	if engine.ActiveProbe.Load() != &p.probe {
		return
	}
	engine.ActiveProbe.Store(nil)
	p.end.Store(new(p.markNow()))
	if p.options.Locks {
		runtime.SetMutexProfileFraction(p.mutexFraction)
	}
}

// Stats are a profiler's totals.
type Stats struct {
	// Commits counts the transactions that took effect, read-only ones too.
	Commits uint64
	// Conflicts counts the runs that were thrown away because of another's write. A
	// writer that is kept out, and then commits the same run, has had none.
	Conflicts uint64
	// Waits counts the times that a transaction blocked, even if what it had read had
	// changed already, so that it did not sleep.
	Waits uint64
	// UselessWakeUps counts the times that a wait ended, and the transaction had to block again.
	UselessWakeUps uint64
	// Escalations counts the times that a call had lost, or been kept out, so often that
	// it reserved its variables, which holds up the writers of those.
	Escalations uint64
	// Lost estimates the time spent on the runs that were thrown away, on the pauses
	// after them, and on being kept out by another's reservation or by a starving waiter.
	Lost time.Duration
	// Reads and Writes are the sizes of the sampled commits' logs. A long log may
	// hold a variable that is read again more than once.
	Reads, Writes Sizes
}

// Sizes sum up numbers of variables.
type Sizes struct {
	Mean float64
	Max  int
}

// Stats returns the totals so far.
func (p *Profiler) Stats() Stats {
	s := Stats{
		Commits: p.probe.Count(engine.Commits), Conflicts: p.probe.Count(engine.Conflicts), Waits: p.probe.Count(engine.Waits),
		UselessWakeUps: p.probe.Count(engine.UselessWakeUps), Escalations: p.probe.Count(engine.Escalations),
	}
	s.Reads, s.Writes, _ = p.samples.sizes()
	s.Lost = p.samples.lost()
	return s
}

package stmprof

import (
	"bytes"
	"fmt"
	"io"
	"runtime/metrics"
	"runtime/pprof"
	"slices"
	"strings"
	"time"

	"github.com/google/pprof/profile"
)

// LockWait returns how long the process's goroutines have waited for a sync.Mutex, a
// sync.RWMutex or a lock of the runtime's, from [Start] until now or [Profiler.Stop].
// It is the locks' counterpart of [Stats].Lost.
//
// It is the runtime's estimate, from a sample of the waits that have ended. It misses
// spinning and the delay until a woken goroutine runs, which for a lock that is held
// briefly are most of the loss. It includes the wait of a transaction that a
// reservation keeps out.
func (p *Profiler) LockWait() time.Duration {
	if end := p.end.Load(); end != nil {
		return end.lockWait - p.start.lockWait
	}
	return totalLockWait() - p.start.lockWait
}

func totalLockWait() time.Duration {
	sample := []metrics.Sample{{Name: "/sync/mutex/wait/total:seconds"}}
	metrics.Read(sample)
	return time.Duration(sample[0].Value.Float64() * float64(time.Second))
}

// mutexTotals is the runtime's mutex profile, which covers the whole life of the process.
// It stays encoded, so that all who use it have a copy of their own to change.
type mutexTotals []byte

func readMutexTotals() mutexTotals {
	var encoded bytes.Buffer
	_ = pprof.Lookup("mutex").WriteTo(&encoded, 0) // a Buffer does not fail
	return encoded.Bytes()
}

// mutexTotals returns them as they are now, or were at Stop.
func (p *Profiler) mutexTotals() mutexTotals {
	if end := p.end.Load(); end != nil {
		return end.mutexes
	}
	return readMutexTotals()
}

// mutexProfile returns the waits for locks that have ended since from.
func (p *Profiler) mutexProfile(from mark) (*profile.Profile, error) {
	before, err := profile.ParseData(from.mutexes)
	if err != nil {
		return nil, err
	}
	after, err := profile.ParseData(p.mutexTotals())
	if err != nil {
		return nil, err
	}
	before.Scale(-1)
	gain, err := profile.Merge([]*profile.Profile{after, before})
	if err != nil {
		return nil, err
	}
	// Rounding can leave a few nanoseconds at a stack that has had no more waits.
	gain.Sample = slices.DeleteFunc(gain.Sample, func(s *profile.Sample) bool { return s.Value[0] <= 0 })
	gain.TimeNanos, gain.DurationNanos = from.at.UnixNano(), int64(p.spanFrom(from))
	return gain, nil
}

func (p *Profiler) writeMutexProfile(w io.Writer, from mark) error {
	gain, err := p.mutexProfile(from)
	if err != nil {
		return err
	}
	return gain.Write(w)
}

// hotLocks returns the lines that released a lock for which others waited, the worst first.
func (p *Profiler) hotLocks() ([]culprit, error) {
	if !p.options.Locks {
		return nil, nil
	}
	gain, err := p.mutexProfile(p.start)
	if err != nil {
		return nil, fmt.Errorf("stmprof: reading the runtime's mutex profile: %w", err)
	}
	bySite := culprits{}
	for _, s := range gain.Sample {
		if line, ok := unlocker(s); ok {
			site := fmt.Sprintf("%s:%d", line.Function.Filename, line.Line)
			waits := s.Value[0] // each is a sample, since Start has the runtime record them all
			bySite.add(place{site: site}, culprit{place{line.Function.Name, site}, cost{waits, time.Duration(s.Value[1]), waits}})
		}
	}
	return bySite.worstFirst(), nil
}

// unlocker returns the line that called into package sync. It fails for the runtime's locks
// and for Tandem's, which no program can mend, and whose waits may count as conflicts already.
func unlocker(s *profile.Sample) (_ profile.Line, ok bool) {
	var stack []profile.Line
	for _, l := range s.Location {
		stack = append(stack, l.Line...)
	}
	caller := slices.IndexFunc(stack, func(l profile.Line) bool { return !isGos(l.Function.Filename) })
	if caller <= 0 || !strings.HasPrefix(strings.TrimPrefix(stack[0].Function.Name, "internal/"), "sync.") {
		return profile.Line{}, false
	}
	return stack[caller], !isOurs(stack[caller].Function.Filename)
}

package bench

import (
	"fmt"
	"runtime"
	"runtime/metrics"
	"runtime/pprof"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/tandem/tandem/bench/internal/render"
)

// lockWaits returns how long goroutines waited for locks during run, by the line
// that released the lock. The mutex profile is the source, and not runtime/metrics,
// which times one wait in eight, names no line, and includes the runtime's own locks.
//
// The profile ends a wait when the waiter is woken, though it may take far longer
// to run again. A transaction's pause includes that delay, so it is added here too.
// The second result is the sum of all such delays, whatever had been waited for.
func lockWaits(run func()) (lost losses, queued time.Duration) {
	before := mutexProfile()
	rate := runtime.SetMutexProfileFraction(1)
	wakeUp, queued := waitsForCores(run)
	runtime.SetMutexProfileFraction(rate)
	lost = losses{}
	for stack, after := range mutexProfile() {
		waits, cycles := after.waits-before[stack].waits, after.cycles-before[stack].cycles
		if waits == 0 {
			continue
		}
		if site, ok := lockSite((&runtime.StackRecord{Stack0: stack}).Stack()); ok {
			lost[Hotspot{Site: site, Cause: render.LockCause}] += time.Duration(1e9 * (float64(cycles)/cyclesPerSecond() + float64(waits)*wakeUp))
		}
	}
	return lost, queued
}

// waitsForCores returns how long goroutines took, during run, from being ready to
// running: the mean in seconds, and an estimate of the total.
func waitsForCores(run func()) (mean float64, total time.Duration) {
	const sampleEvery = 8 // the runtime times one in so many
	read := func() *metrics.Float64Histogram {
		sample := []metrics.Sample{{Name: "/sched/latencies:seconds"}}
		metrics.Read(sample)
		return sample[0].Value.Float64Histogram()
	}
	before := read()
	run()
	after := read()
	var events, seconds float64
	for i := 1; i < len(after.Counts)-1; i++ { // the outer buckets are unbounded
		n := float64(after.Counts[i] - before.Counts[i])
		events, seconds = events+n, seconds+n*(after.Buckets[i]+after.Buckets[i+1])/2
	}
	return seconds / max(1, events), time.Duration(1e9 * sampleEvery * seconds)
}

type lockTotal struct{ waits, cycles int64 }

// mutexProfile returns the process's totals, by stack.
func mutexProfile() map[[32]uintptr]lockTotal {
	var records []runtime.BlockProfileRecord
	n, ok := runtime.MutexProfile(nil)
	for !ok { // it may grow meanwhile
		records = make([]runtime.BlockProfileRecord, n+16)
		n, ok = runtime.MutexProfile(records)
	}
	totals := make(map[[32]uintptr]lockTotal, n)
	for _, r := range records[:n] {
		sum := totals[r.Stack0] // deeper stacks may share their first frames
		totals[r.Stack0] = lockTotal{sum.waits + r.Count, sum.cycles + r.Cycles}
	}
	return totals
}

// cyclesPerSecond is given only in the heading of the profile's text, which is too
// slow to write in every round.
var cyclesPerSecond = sync.OnceValue(func() (rate float64) {
	var text strings.Builder
	_ = pprof.Lookup("mutex").WriteTo(&text, 1) // a Builder takes everything
	_, heading, _ := strings.Cut(text.String(), "cycles/second=")
	_, err := fmt.Sscan(heading, &rate)
	if err != nil {
		panic("bench: the mutex profile of this Go release does not give its cycles a second")
	}
	return rate
})

const module = "github.com/tandem/tandem/"

// lockSite returns the first line of a stack that is outside sync and Tandem's
// library. It leaves out locks that are not the workload's: the runtime's, the
// profiler's, and the engine's, on which a transaction that is kept out waits, and
// which stmprof has therefore counted.
func lockSite(stack []uintptr) (site string, ok bool) {
	owner := "" // the package that called Unlock
	for frames, more := runtime.CallersFrames(stack), true; more; {
		var frame runtime.Frame
		frame, more = frames.Next()
		pkg := packageOf(frame.Function)
		if site == "" && pkg != "sync" && pkg != "internal/sync" {
			return "", false
		}
		if pkg == "runtime" && owner != "" { // the bottom of a goroutine that the library started
			break
		}
		site = fmt.Sprintf("%s:%d", frame.File, frame.Line)
		if pkg == "sync" || pkg == "internal/sync" || pkg == module+"internal/prim" {
			continue
		}
		if owner == "" {
			owner = pkg
		}
		if !isLibrary(pkg) {
			break
		}
	}
	return site, owner != module+"internal/engine" && owner != module+"stmprof"
}

func packageOf(function string) string {
	slash := strings.LastIndex(function, "/") + 1
	name, _, _ := strings.Cut(function[slash:], ".")
	return function[:slash] + name
}

func isLibrary(pkg string) bool {
	name, ours := strings.CutPrefix(pkg, module)
	folder, _, _ := strings.Cut(name, "/")
	return ours && slices.Contains([]string{"internal", "stm", "tvar", "retry", "orelse", "tmvar", "tdata", "sevent", "schan", "task", "sched", "spoll"}, folder)
}

package bench

import (
	"runtime"
	"slices"
	"sync"
	"time"

	"github.com/tandem/tandem/bench/internal/workloads"
)

// neighbours finds out whether other programs compete for the cores. It asks for the
// cores and sees whether it gets them, since a load average lags, and counts cores
// that this process may not use.
type neighbours struct {
	last         time.Time
	looks, taken int // taken counts the looks that found the cores taken
}

const (
	lookGap = time.Second // keeps looking a small part of a run
	// busyShare is below what one busy neighbour takes of two cores, and above a quiet system's upkeep.
	busyShare = 0.2
)

// look takes some tens of milliseconds, unless the last look was a moment ago.
func (n *neighbours) look() {
	if time.Since(n.last) < lookGap {
		return
	}
	runtime.GC() // or a collection under way would pass for a neighbour
	taken := timeWithoutCores() >= busyShare
	if taken { // a system may take a moment to spread new threads over its cores
		taken = timeWithoutCores() >= busyShare
	}
	if taken {
		n.taken++
	}
	n.last, n.looks = time.Now(), n.looks+1
}

// busy excuses a few disturbed looks in a long run.
func (n *neighbours) busy() bool { return 4*n.taken > n.looks }

// timeWithoutCores is a variable so that tests need not depend on their machine.
var timeWithoutCores = probeCores

// probeCores does equal steps of work on every core, and returns the share of the time
// for which they stalled.
func probeCores() float64 {
	const steps, spins = 1500, 10_000 // several of the system's time slices
	times := make([][]time.Duration, min(runtime.GOMAXPROCS(0), runtime.NumCPU()))
	var probes sync.WaitGroup
	for core := range times {
		times[core] = make([]time.Duration, steps)
		last := time.Now() // the first step includes the wait to begin
		probes.Go(func() {
			var x uint64
			for step := range steps {
				x = workloads.Spin(x, spins)
				now := time.Now()
				times[core][step], last = now.Sub(last), now
			}
			runtime.KeepAlive(x)
		})
	}
	probes.Wait()
	return stalled(slices.Concat(times...))
}

// stalled returns the share of the time that went on steps far longer than the median.
// It is 0 if the clock is too coarse to time a step.
func stalled(steps []time.Duration) float64 {
	usual, _ := percentiles(steps)
	if usual == 0 {
		return 0
	}
	var lost, total float64
	for _, step := range steps {
		total += float64(step)
		if float64(step) > 10*usual {
			lost += float64(step)
		}
	}
	return lost / total
}

package workloads

import (
	"math"
	"math/bits"
	"sync"
	"time"
)

// A Worker is the inside of a bench.Worker: one goroutine's random choices, seeded by
// ID, and what it notes for the harness.
type Worker struct {
	// ID counts the goroutines from 0.
	ID int
	// Waits are noted by a workload whose focus is OnWaits or OnLoad, and taken by the harness.
	Waits []time.Duration
	// Observed is how many operations a load has done so far.
	Observed int

	random    uint64
	variables uint64
	skewed    []int  // picks made in advance, since a power costs more than an operation
	reads     uint64 // Params.Reads, as a share of 1<<32
	spins     int
	result    uint64 // keeps the compiler from dropping Work's loop

	_ [128]byte // workers are written by different cores
}

// NewWorker returns the worker with this ID.
func NewWorker(id int, p Params) *Worker {
	w := &Worker{ID: id, random: uint64(id) << 40, variables: uint64(max(1, p.Variables)), reads: uint64(p.Reads * (1 << 32))}
	if p.Work > 0 {
		w.spins = spinsFor(p.Work)
	}
	if p.Skew > 0 {
		w.skewed = make([]int, 1<<16)
		for i := range w.skewed {
			uniform := float64(w.next()>>11) / (1 << 53)
			w.skewed[i] = int(float64(w.variables) * math.Pow(uniform, 1/(1-p.Skew)))
		}
	}
	return w
}

// next is Wang Yi's wyrand, which costs about a nanosecond.
func (w *Worker) next() uint64 {
	w.random += 0xa0761d6478bd642f
	hi, lo := bits.Mul64(w.random, w.random^0xe7037ed1a0b428db)
	return hi ^ lo
}

func (w *Worker) below(n int) int {
	hi, _ := bits.Mul64(w.next(), uint64(n))
	return int(hi)
}

// Pick returns an index below Params.Variables. Skew favours the low ones.
func (w *Worker) Pick() int {
	random := w.next() // drawn in one place, so that Pick inlines also through bench.Worker
	if w.skewed != nil {
		return w.skewed[uint16(random)]
	}
	index, _ := bits.Mul64(random, w.variables)
	return int(index)
}

// Reading reports whether the next operation should only read.
func (w *Worker) Reading() bool { return w.next()>>32 < w.reads }

// Work computes for Params.Work without touching shared memory. It is safe in
// the body of a transaction.
func (w *Worker) Work() { w.result = Spin(w.result, w.spins) }

// Spin is a chain of dependent steps, which a processor cannot overlap.
func Spin(x uint64, n int) uint64 {
	for range n {
		x = (x^x>>29)*0xbf58476d1ce4e5b9 + 1
	}
	return x
}

func spinsFor(d time.Duration) int { return int(float64(d) * spinsPerNanosecond()) }

// spinsPerNanosecond takes the best of several tries, as noise only ever slows.
var spinsPerNanosecond = sync.OnceValue(func() float64 {
	w := &Worker{spins: 200_000}
	best := time.Hour
	for range 10 {
		start := time.Now()
		w.Work()
		best = min(best, max(time.Since(start), time.Microsecond))
	}
	return float64(w.spins) / float64(best)
})

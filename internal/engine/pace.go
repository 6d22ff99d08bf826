package engine

import (
	"sync/atomic"
	"time"
)

// A pacer sets how many events of one kind there are for each that is sampled.
//
// Every event is drawn on its own, against the period of that moment, and a sample
// counts for that period. So estimates are unbiased whatever the period is, however it
// changes, and whenever a pooled meter is dropped. A countdown in each meter would be
// none of these: drawn in a burst, it would outlast the burst by hours.
//
// A pacer has no timer, which would keep the runtime from reporting a deadlock.
type pacer struct {
	isFixed bool
	// The rest is atomic because all goroutines share it. Updates may cross, which can
	// only make the period a poor choice until the next.
	period  atomic.Uint32
	samples atomic.Uint32 // in the present batch
	batchAt atomic.Int64  // when that began
	lastAt  atomic.Int64  // when the last sample was taken
}

const (
	// sampleGap is the mean time between samples to aim for. It is long beside the
	// microseconds that it takes to record a stack.
	sampleGap = 200 * time.Microsecond
	// batch is how many samples measure the pace, to within about a tenth.
	batch = 128
	// maxGrowth limits a step of the period, so that a short burst is still well sampled.
	maxGrowth = 4
	// maxPeriod is reached at 20 million events a second, or if the clock stands still.
	maxPeriod = 4096
	// lull is a time without samples that a steady pace all but never leaves.
	lull = 100 * sampleGap
)

// init has p sample one event in period for good, or follow the pace if period is 0.
func (p *pacer) init(period int) {
	p.isFixed = period != 0
	p.period.Store(uint32(max(1, period)))
}

// noticeLull goes back to sampling every event if the pace has dropped. The time can
// run backwards, between the clocks of synctest bubbles.
func (p *pacer) noticeLull(now time.Duration) {
	if p.isFixed || p.period.Load() == 1 || (now-time.Duration(p.lastAt.Load())).Abs() < lull {
		return
	}
	p.period.Store(1)
	p.samples.Store(0)
}

// noteSample sets the period after each batch.
func (p *pacer) noteSample(now time.Duration) {
	if p.isFixed {
		return
	}
	p.noticeLull(now)
	p.lastAt.Store(int64(now))
	switch p.samples.Add(1) % batch {
	case 1:
		p.batchAt.Store(int64(now))
	case 0:
		took := max(1, now-time.Duration(p.batchAt.Load()))
		growth := min(maxGrowth, float64(batch*sampleGap)/float64(took))
		p.period.Store(uint32(max(1, min(maxPeriod, growth*float64(p.period.Load())))))
	}
}

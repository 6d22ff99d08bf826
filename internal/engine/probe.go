package engine

import (
	"math/rand/v2"
	"sync"
	"sync/atomic"
	"time"
)

// A Probe counts what all transactions do, and tells a Sink about a sample of
// it. Nothing depends on what it sees, so its atomics only keep counts whole, and
// are not explored.
type Probe struct {
	sink   Sink
	calls  pacer // every call loads its period, so it lies apart from the counts
	_      cacheLine
	shards [32]probeShard // so that cores seldom count in one cache line
	dealt  atomic.Uint32  // how many transactions have been given a shard

	conflicts, delays, waits pacer
}

// Init has a new probe sample one call in every, or follow the pace if that is 0.
func (p *Probe) Init(sink Sink, every int) {
	p.sink = sink
	p.calls.init(every)
	p.conflicts.init(every)
	p.delays.init(every)
	p.waits.init(every)
}

// A Sink is called on the goroutine of a sampled call, so it can take the stack.
// It must not keep a cell.
type Sink interface {
	// Committed stands for weight commits.
	Committed(reads, writes int, weight int64)
	// Conflicted is called from the next run's first access to c, if there is one. It is
	// also called, with a Count of 0, by a commit that has been kept out of c.
	Conflicted(c *Cell, s Sample)
	Waited(on []*Cell, s Sample)
}

// A Sample is a conflict or a wait, scaled up to stand for those that were not sampled.
type Sample struct {
	Count   int64
	Time    time.Duration // 0 unless IsTimed
	IsTimed bool
}

// The things that a probe counts.
const (
	Commits = iota
	Conflicts
	Waits
	UselessWakeUps
	Escalations
	counters
)

type probeShard struct {
	counts  [counters]atomic.Uint64
	mu      sync.Mutex
	waiting []*listing // guarded by mu
	_       cacheLine
}

// ActiveProbe is nil unless a profiler runs, which costs a call this one load.
var ActiveProbe atomic.Pointer[Probe]

func (p *Probe) countAnywhere(counter int) {
	p.shards[rand.IntN(len(p.shards))].counts[counter].Add(1)
}

// Count returns one of the totals.
func (p *Probe) Count(counter int) (n uint64) {
	for i := range p.shards {
		n += p.shards[i].counts[counter].Load()
	}
	return n
}

package engine

import (
	"math/rand/v2"
	"sync"
	"sync/atomic"
	"time"
)

// A Probe counts what all transactions do, and tells a Sink about a sample of
// the calls. Nothing depends on what it sees, so its atomics only keep counts
// whole, and are not explored.
type Probe struct {
	Every  int // one call in so many is sampled, on average
	Sink   Sink
	shards [32]probeShard // so that cores seldom count in one cache line
	dealt  atomic.Uint32  // how many transactions have been given a shard
}

// A Sink is called on the goroutine of a sampled call, so it can take the stack.
// It must not keep a cell.
type Sink interface {
	Committed(reads, writes int)
	// Conflicted is called from the next run's first access to c, if there is one.
	Conflicted(c *Cell, lost time.Duration)
	Waited(on []*Cell, d time.Duration)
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
	waiting []*waiter // guarded by mu, as is each one's place
	_       cacheLine
}

// ActiveProbe is nil unless a profiler runs, which costs a call this one load.
var ActiveProbe atomic.Pointer[Probe]

// Count returns one of the totals.
func (p *Probe) Count(counter int) (n uint64) {
	for i := range p.shards {
		n += p.shards[i].counts[counter].Load()
	}
	return n
}

// probing is a transaction's part in a probe.
type probing struct {
	probe     *Probe
	shard     *probeShard
	countdown int  // calls until the next sample
	woken     bool // the present run follows a wait

	sampled bool
	since   time.Time     // when a sampled call's present run or wait began
	suspect *Cell         // the cause of a conflict that the sink has yet to hear of
	lost    time.Duration // by that conflict
}

// needsProbe reports whether a call must begin with attachProbe.
func (tx *Tx) needsProbe() bool { return ActiveProbe.Load() != nil || tx.probe != nil }

func (tx *Tx) attachProbe() {
	p := ActiveProbe.Load()
	if p == nil {
		tx.probing = probing{}
		return
	}
	if p != tx.probe {
		tx.probing = probing{probe: p}
		tx.shard, tx.countdown = &p.shards[p.dealt.Add(1)%uint32(len(p.shards))], 1+rand.IntN(p.Every)
	}
	tx.countdown--
	if tx.woken, tx.sampled = false, tx.countdown == 0; tx.sampled {
		// At random, since a fixed period could fall in step with the program.
		tx.countdown, tx.since = 1+rand.IntN(p.Every)+rand.IntN(p.Every), time.Now()
	}
}

// lap returns the time since the last lap.
func (tx *Tx) lap() time.Duration {
	d := time.Since(tx.since)
	tx.since = tx.since.Add(d)
	return d
}

func (tx *Tx) noteCommit() {
	tx.shard.counts[Commits].Add(1)
	if tx.sampled {
		tx.noteAccess(tx.suspect)
		tx.probe.Sink.Committed(len(tx.reads), len(tx.writes.entries))
	}
}

// noteConflict follows the pause, or the wait for the turn, which is lost time too.
func (tx *Tx) noteConflict() {
	tx.shard.counts[Conflicts].Add(1)
	if tx.hasTurn {
		tx.shard.counts[Escalations].Add(1)
	}
	if tx.sampled {
		tx.noteAccess(tx.suspect)
		tx.suspect, tx.lost = tx.culprit, tx.lap()
	}
}

// noteAccess reports a conflict where its cell is used. Taking a stack at every
// read, in case it came to conflict, would cost a hundred times the read.
func (tx *Tx) noteAccess(c *Cell) {
	if c == tx.suspect && c != nil {
		tx.suspect = nil
		tx.probe.Sink.Conflicted(c, tx.lost)
	}
}

func (tx *Tx) noteSleep() {
	tx.shard.list(&tx.sleeper.waiter)
	if tx.woken {
		tx.sleeper.noteUselessWakeUp()
	}
	if tx.sampled {
		tx.lap()
	}
}

func (tx *Tx) noteWakeUp() {
	tx.sleeper.unlist()
	if tx.woken = true; tx.sampled {
		tx.probe.Sink.Waited(tx.sleeper.cells(), tx.lap())
	}
}

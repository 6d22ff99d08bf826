package engine

import (
	"math/bits"
	"math/rand/v2"
	"time"

	"github.com/tandem/tandem/internal/prim"
)

// A meter is one call's part in a probe. It is pooled with the call's state.
//
// Calls, conflicts, delays and waits are each sampled at their own pace, so that a rare
// conflict is still placed among millions of calls that have none. Only a sampled call knows
// when its run began, so the time that conflicts lose comes from those calls alone.
type meter struct {
	probe  *Probe
	shard  *probeShard
	random uint64 // the last draw
	weight uint32 // how many calls, or waits, the present one stands for; 0 unless it is sampled
	woken  bool   // the present run follows a wait

	since    time.Duration // when the present run or wait began, if it is sampled
	suspect  *Cell         // the cause of a conflict that the sink has yet to hear of
	conflict Sample        // that conflict
}

// begin starts a call.
func (m *meter) begin() {
	if ActiveProbe.Load() != nil || m.probe != nil {
		m.beginSlow()
	}
}

func (m *meter) beginSlow() {
	p := ActiveProbe.Load()
	if p != m.probe {
		m.attach(p)
	}
	if p == nil { // also if the profiler has stopped since begin looked
		return
	}
	m.woken = false
	m.draw()
	m.weight = m.weightBy(&p.calls)
	if m.weight != 0 {
		m.startClock(&p.calls)
	}
}

// attach makes m a part of p, which may be nil.
func (m *meter) attach(p *Probe) {
	*m = meter{probe: p}
	if p != nil {
		m.shard, m.random = &p.shards[p.dealt.Add(1)%uint32(len(p.shards))], rand.Uint64()
	}
}

// draw steps the linear congruential generator of Knuth's MMIX. Unlike math/rand it needs no
// call, and only its high bits, which are good, decide anything.
func (m *meter) draw() { m.random = m.random*6364136223846793005 + 1442695040888963407 }

// weightBy returns p's period if the last draw is the one in so many, and otherwise 0.
func (m *meter) weightBy(p *pacer) uint32 {
	period := p.period.Load()
	if lot, _ := bits.Mul64(m.random, uint64(period)); lot != 0 {
		return 0
	}
	return period
}

func (m *meter) startClock(p *pacer) {
	m.since = prim.Now()
	p.noteSample(m.since)
}

// lap returns the time since the last lap, scaled up by the weight.
func (m *meter) lap(now time.Duration) time.Duration {
	d := now - m.since
	m.since = now
	return d * time.Duration(m.weight)
}

// CountCommit counts an operation that has taken effect without a Tx.
func CountCommit() {
	if p := ActiveProbe.Load(); p != nil {
		p.countAnywhere(Commits)
	}
}

func (m *meter) count(counter int) {
	if m.probe != nil {
		m.shard.counts[counter].Add(1)
	}
}

// noteCommit needs a probe. It must stay small enough to inline.
func (m *meter) noteCommit(tx *Tx) {
	m.shard.counts[Commits].Add(1)
	if m.weight != 0 {
		reportSizes(tx)
	}
}

func reportSizes(tx *Tx) {
	reads, writes := len(tx.reads.list), 0
	for i := range tx.log.list {
		e := &tx.log.list[i]
		if e.version != unread {
			reads++
		}
		if e.branch != unwritten {
			writes++
		}
	}
	tx.meter.probe.sink.Committed(reads, writes, int64(tx.meter.weight))
}

// A delay is the time for which a commit is kept out, by a reservation or a claim. It is
// lost whether or not the run is.
type delay struct {
	over  *Cell // nil without a probe
	since time.Duration
}

// beginDelay follows a commit that a reservation or a claim has refused.
func (tx *Tx) beginDelay() delay {
	if tx.meter.probe == nil {
		return delay{}
	}
	return delay{tx.refusedCell(), prim.Now()}
}

// refusedCell returns the written cell that is reserved or claimed. If the claim is over
// already, another that was written stands in.
func (tx *Tx) refusedCell() (c *Cell) {
	if tx.extras.culprit != nil {
		return tx.extras.culprit
	}
	for i := range tx.log.list {
		if e := &tx.log.list[i]; e.branch != unwritten && (c == nil || e.cell.claim() == tx.extras.claim) {
			c = e.cell
		}
	}
	return c
}

// noteDelay follows the end of d.
func (m *meter) noteDelay(d delay) {
	if d.over == nil {
		return
	}
	delays, now := &m.probe.delays, prim.Now()
	m.since += now - d.since // or a conflict that follows would count it again
	delays.noticeLull(now)
	if period := delays.period.Load(); rand.Uint32N(period) == 0 { // a draw would replace the call's
		delays.noteSample(now)
		m.probe.sink.Conflicted(d.over, Sample{Time: (now - d.since) * time.Duration(period), IsTimed: true})
	}
}

// noteConflict follows the pause, or a protected call's wait for the culprit, which is lost time too.
// It reuses the call's draw, so that the conflicts which are timed are among those which
// are counted, unless conflicts are more frequent than calls.
func (m *meter) noteConflict(culprit *Cell) {
	p := m.probe
	if p == nil {
		return
	}
	m.count(Conflicts)
	m.reportSuspect()
	now := prim.Now()
	p.calls.noticeLull(now)
	p.conflicts.noticeLull(now)
	s := Sample{Count: int64(m.weightBy(&p.conflicts)), Time: m.lap(now), IsTimed: m.weight != 0}
	if s.Count != 0 {
		p.conflicts.noteSample(now)
	}
	if s.Count != 0 || s.IsTimed {
		m.suspect, m.conflict = culprit, s
	}
}

// noteAccess reports a conflict where its cell is used. Taking a stack at every
// read, in case it came to conflict, would cost a hundred times the read.
func (m *meter) noteAccess(c *Cell) {
	if c == m.suspect {
		m.reportSuspect()
	}
}

func (m *meter) reportSuspect() {
	if c := m.suspect; c != nil {
		m.suspect = nil
		m.probe.sink.Conflicted(c, m.conflict)
	}
}

// noteSleep needs a probe.
func (m *meter) noteSleep(w *waiter) {
	m.shard.list(w)
	if m.woken {
		w.noteUselessWakeUp()
	}
	waits := &m.probe.waits
	m.since = prim.Now()
	waits.noticeLull(m.since)
	m.draw()
	m.weight = m.weightBy(waits)
	if m.weight != 0 {
		waits.noteSample(m.since)
	}
}

// noteWakeUp draws the rest of the call anew, since the pace may have changed meanwhile.
func (m *meter) noteWakeUp(w *waiter) {
	w.unlist()
	if m.weight != 0 {
		m.probe.sink.Waited(w.cells(), Sample{Count: int64(m.weight), Time: m.lap(prim.Now()), IsTimed: true})
	}
	m.woken = true
	m.draw()
	m.weight = m.weightBy(&m.probe.calls)
	if m.weight != 0 {
		m.startClock(&m.probe.calls)
	}
}

package stmprof

import (
	"maps"
	"runtime"
	"strings"
	"sync"
	"time"

	"github.com/tandem/tandem/internal/engine"
)

// samples is the engine's Sink. It keeps names and stacks, and never a variable.
type samples struct {
	mu               sync.Mutex // guards all below
	taken, commits   int64      // the commits that were sampled, and those that they stand for
	reads, writes    tally
	conflicts, waits ledger
}

type tally struct {
	sum  int64
	most int
}

func (t *tally) add(n int, weight int64) { t.sum, t.most = t.sum+int64(n)*weight, max(t.most, n) }

// A ledger adds up the events that have one cause.
type ledger map[cause]cost

type cause struct {
	variable string // the names that were given, if any
	stack    [64]uintptr
}

// A cost is an estimate for all events, sampled or not.
type cost struct {
	count   int64
	time    time.Duration
	samples int64 // on which time rests
}

func (c cost) plus(d cost) cost {
	return cost{c.count + d.count, c.time + d.time, c.samples + d.samples}
}

func (c cost) minus(d cost) cost { return c.plus(cost{-d.count, -d.time, -d.samples}) }

func (s *samples) Committed(reads, writes int, weight int64) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.taken++
	s.commits += weight
	s.reads.add(reads, weight)
	s.writes.add(writes, weight)
}

func (s *samples) Conflicted(c *engine.Cell, sample engine.Sample) {
	s.add(&s.conflicts, nameOf(c), sample)
}

func (s *samples) Waited(on []*engine.Cell, sample engine.Sample) {
	names, _ := namesOf(on)
	s.add(&s.waits, strings.Join(names, ", "), sample)
}

func (s *samples) add(l *ledger, variable string, sample engine.Sample) {
	why, more := cause{variable: variable}, cost{count: sample.Count, time: sample.Time}
	if sample.IsTimed {
		more.samples = 1
	}
	runtime.Callers(3, why.stack[:]) // from the engine's frame on
	s.mu.Lock()
	defer s.mu.Unlock()
	if *l == nil {
		*l = ledger{}
	}
	(*l)[why] = (*l)[why].plus(more)
}

// sizes also returns on how many samples they rest.
func (s *samples) sizes() (reads, writes Sizes, taken int64) {
	s.mu.Lock()
	defer s.mu.Unlock()
	n := float64(max(1, s.commits))
	return Sizes{float64(s.reads.sum) / n, s.reads.most}, Sizes{float64(s.writes.sum) / n, s.writes.most}, s.taken
}

func (s *samples) lost() (total time.Duration) {
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, sum := range s.conflicts {
		total += sum.time
	}
	return total
}

// A record is a ledger's entry, with its stack resolved.
type record struct {
	cost
	variable string
	frames   []runtime.Frame
}

func (s *samples) copyOf(l *ledger) ledger {
	s.mu.Lock()
	defer s.mu.Unlock()
	return maps.Clone(*l)
}

// records returns what l has gained over before, which may be nil.
func (s *samples) records(l *ledger, before ledger) (records []record) {
	for why, sum := range s.copyOf(l) {
		if gain := sum.minus(before[why]); gain != (cost{}) {
			records = append(records, record{gain, why.variable, framesOf(why.stack[:])})
		}
	}
	return records
}

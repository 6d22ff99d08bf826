package stmprof

import (
	"maps"
	"runtime"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/tandem/tandem/internal/engine"
)

// samples is the engine's Sink. It keeps names and stacks, and never a variable.
type samples struct {
	mu               sync.Mutex // guards all below
	commits          int
	reads, writes    tally
	conflicts, waits ledger
}

type tally struct{ sum, most int }

func (t *tally) add(n int) { t.sum, t.most = t.sum+n, max(t.most, n) }

// A ledger adds up the events that have one cause.
type ledger map[cause]cost

type cause struct {
	variable string // the names that were given, if any
	stack    [32]uintptr
}

type cost struct {
	count int64
	time  time.Duration
}

func (s *samples) Committed(reads, writes int) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.commits++
	s.reads.add(reads)
	s.writes.add(writes)
}

func (s *samples) Conflicted(c *engine.Cell, lost time.Duration) {
	s.add(&s.conflicts, nameOf(c), lost)
}

func (s *samples) Waited(on []*engine.Cell, d time.Duration) {
	s.add(&s.waits, strings.Join(namesOf(on), ", "), d)
}

func (s *samples) add(l *ledger, variable string, d time.Duration) {
	why := cause{variable: variable}
	runtime.Callers(3, why.stack[:]) // from the engine's frame on
	s.mu.Lock()
	defer s.mu.Unlock()
	if *l == nil {
		*l = ledger{}
	}
	sum := (*l)[why]
	(*l)[why] = cost{sum.count + 1, sum.time + d}
}

func (s *samples) sizes() (reads, writes Sizes) {
	s.mu.Lock()
	defer s.mu.Unlock()
	n := float64(max(1, s.commits))
	return Sizes{float64(s.reads.sum) / n, s.reads.most}, Sizes{float64(s.writes.sum) / n, s.writes.most}
}

func (s *samples) lost() (total time.Duration) {
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, sum := range s.conflicts {
		total += sum.time
	}
	return total
}

// A record is a ledger's entry, scaled up to stand for all calls.
type record struct {
	cost
	variable string
	frames   []runtime.Frame
}

func (p *Profiler) records(l *ledger) (records []record) {
	p.samples.mu.Lock()
	entries := maps.Clone(*l)
	p.samples.mu.Unlock()
	every := int64(p.probe.Every)
	for why, sum := range entries {
		records = append(records, record{cost{sum.count * every, sum.time * time.Duration(every)}, why.variable, framesOf(why.stack[:])})
	}
	return records
}

// framesOf returns a stack from the first frame that is the user's, so that
// profiles point at their lines and not at the library's.
func framesOf(stack []uintptr) (all []runtime.Frame) {
	if end := slices.Index(stack, 0); end >= 0 {
		stack = stack[:end]
	}
	for frames, more := runtime.CallersFrames(stack), len(stack) > 0; more; {
		var frame runtime.Frame
		frame, more = frames.Next()
		all = append(all, frame)
	}
	return all[max(0, slices.IndexFunc(all, func(f runtime.Frame) bool { return !isLibrary(f.Function) })):]
}

var libraryPackages = []string{"stm", "tvar", "retry", "orelse", "tmvar", "tdata", "sevent", "schan", "task", "sched"}

func isLibrary(function string) bool {
	rest, ours := strings.CutPrefix(function, "github.com/tandem/tandem/")
	pkg, _, _ := strings.Cut(rest, ".")
	return pkg == "runtime" || pkg == "sync" || ours && (strings.HasPrefix(pkg, "internal/") || slices.Contains(libraryPackages, pkg))
}

package bench

import (
	"cmp"
	"context"
	"slices"
	"time"

	"github.com/tandem/tandem/bench/internal/render"
	"github.com/tandem/tandem/stmprof"
)

// losses are the time lost at each line. The keys have no Share.
type losses map[Hotspot]time.Duration

// plus may change l.
func (l losses) plus(more losses) losses {
	if l == nil {
		return more
	}
	for at, d := range more {
		l[at] += d
	}
	return l
}

func (l losses) total() (total time.Duration) {
	for _, d := range l {
		total += d
	}
	return total
}

func (l losses) hotspots() (worst []Hotspot) {
	total := l.total()
	for h, d := range l {
		if d > 0 {
			h.Share = float64(d) / float64(total)
			worst = append(worst, h)
		}
	}
	slices.SortFunc(worst, func(a, b Hotspot) int { return cmp.Or(cmp.Compare(b.Share, a.Share), cmp.Compare(a.Site, b.Site)) })
	return worst[:min(len(worst), render.MaxHotspots)]
}

// sampleGap is the least mean time between two sampled transactions. A sample reads
// the clock and may take a stack, which would swamp a short transaction.
const sampleGap = 2 * time.Microsecond

// contend runs for d, at about ns for each operation, with both locks and
// transactions watched, since an approach may use both. It adds the conflicts and
// the contention to result, unless somebody else has the profiler.
func (r *rig) contend(ctx context.Context, d time.Duration, ns float64, result *Result) losses {
	profiler, err := stmprof.Start(stmprof.Options{SampleEvery: 1 + int(float64(sampleGap)/max(1, ns))})
	if err != nil {
		return nil
	}
	lost := lockWaits(func() {
		r.throughput(ctx, d)
		profiler.Stop()
	})
	lost = lost.plus(conflictLosses(profiler))
	if s := profiler.Stats(); s.Commits > 0 {
		result.Conflicts.add(float64(s.Conflicts) / float64(s.Commits+s.Conflicts))
	}
	// An estimate from samples can pass the whole.
	result.Contention.add(min(1, float64(lost.total())/r.goroutineTime()))
	return lost
}

// goroutineTime adds up the ns that the goroutines spent in the last throughput pass.
// A worker counts only until it stops. Behind a lock they stop one by one, and the
// idle time of the first would pass for time without contention.
func (r *rig) goroutineTime() float64 {
	total := float64(r.helpers) * float64(slices.Max(r.busy))
	for _, d := range r.busy {
		total += float64(d)
	}
	return max(1, total)
}

// conflictLosses returns what the profiler's transactions lost. A sampled call is
// slower than the rest, and so loses more often. Samples therefore give only the
// time for each conflict, and the exact count says how many there were.
func conflictLosses(profiler *stmprof.Profiler) losses {
	hottest, estimated := profiler.Hottest(), int64(0)
	for _, h := range hottest {
		estimated += h.Conflicts
	}
	correction := float64(profiler.Stats().Conflicts) / float64(max(1, estimated))
	lost := losses{}
	for _, h := range hottest {
		lost[Hotspot{Site: h.Site, Cause: render.ConflictCause, Variable: h.Name}] += time.Duration(float64(h.Lost) * correction)
	}
	return lost
}

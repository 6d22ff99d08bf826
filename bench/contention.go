package bench

import (
	"cmp"
	"context"
	"runtime"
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
// the contention to result, and the rest to seen, unless somebody else has the profiler.
func (r *rig) contend(ctx context.Context, d time.Duration, ns float64, result *Result, seen *contention) {
	profiler, err := stmprof.Start(stmprof.Options{SampleEvery: 1 + int(float64(sampleGap)/max(1, ns))})
	if err != nil {
		return
	}
	lost, queued := lockWaits(func() {
		r.throughput(ctx, d)
		profiler.Stop()
	})
	lost = lost.plus(conflictLosses(profiler))
	if s := profiler.Stats(); s.Commits > 0 {
		result.Conflicts.add(float64(s.Conflicts) / float64(s.Commits+s.Conflicts))
	}
	// An estimate from samples can pass the whole.
	result.Contention.add(min(1, float64(lost.total())/r.goroutineTime()))
	seen.lost = seen.lost.plus(lost)
	if len(r.workers) > runtime.GOMAXPROCS(0) {
		// The runtime's samples may miss the few long waits of workers that never yield.
		seen.queued.add(float64(max(int64(queued), r.late.Load())) / r.goroutineTime())
	}
}

// A contention is what one approach has met over its rounds.
type contention struct {
	lost   losses
	queued Stat // the share of time spent waiting for a core, if there are more workers than cores
}

// maxQueued is passed by one computing goroutine too many on up to three cores. On more
// cores, one too many changes the shares but little.
const maxQueued = 0.2

// blame gives each result its hotspots, and takes back the shares of time lost if the
// workers of any approach queued for cores. A transaction loses time only while it has
// a core, and a lock's waiters lose it all the while, so the shares would not compare.
func blame(results []Result, seen []contention) {
	queued := slices.ContainsFunc(seen, func(c contention) bool { return c.queued.Median > maxQueued })
	for i := range results {
		r := &results[i]
		if !queued || r.Contention.Median >= render.Negligible {
			r.Hotspots = seen[i].lost.hotspots()
		}
		if queued {
			r.Contention = Stat{}
		}
	}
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
// time for each conflict, and the exact count says how many there were. Time that
// was lost with no conflict, by being kept out, needs no such correction.
func conflictLosses(profiler *stmprof.Profiler) losses {
	hottest, estimated := profiler.Hottest(), int64(0)
	for _, h := range hottest {
		estimated += h.Conflicts
	}
	correction := float64(profiler.Stats().Conflicts) / float64(max(1, estimated))
	lost := losses{}
	for _, h := range hottest {
		if h.Conflicts > 0 {
			h.Lost = time.Duration(float64(h.Lost) * correction)
		}
		lost[Hotspot{Site: h.Site, Cause: render.ConflictCause, Variable: h.Name}] += h.Lost
	}
	return lost
}

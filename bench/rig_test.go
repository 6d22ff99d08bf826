package bench

import (
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tandem/tandem/bench/internal/workloads"
)

// onFakeTime measures w on synctest's clock, so its figures are exact.
func onFakeTime(t *testing.T, w Workload) (report *Report) {
	synctest.Test(t, func(t *testing.T) {
		var err error
		report, err = Run(t.Context(), Options{Rounds: 1, Duration: 48 * time.Millisecond / stretch}, w)
		require.NoError(t, err)
	})
	return report
}

// paced has each operation of worker i take each[i].
func paced(name string, each ...time.Duration) Approach {
	return Approach{Name: name, Setup: func(Params) Trial {
		return Trial{func(w *Worker, n int) { time.Sleep(time.Duration(n) * each[w.ID]) }, func(int) error { return nil }}
	}}
}

func TestTheLeastShareCountsOnlyTurnsWithinTheRound(t *testing.T) {
	const ms = time.Millisecond
	report := onFakeTime(t, Workload{Name: "job", Params: Params{Goroutines: 2}, focus: workloads.OnShares, Approaches: []Approach{
		paced("even", ms, ms), paced("uneven", ms, 4*ms), paced("one starves", ms, time.Second), paced("both starve", time.Second, time.Second),
	}})
	for i, want := range []float64{1, 0.4, 0, 0} {
		assert.Equal(t, []float64{want}, report.Comparisons[0].Results[i].LeastShare.Samples)
	}
	assert.Regexp(t, `uneven .* 1.60x .* 40% +1.25k`, written(t, report.WriteTable))
	assert.Regexp(t, `job +500 µs +100% +uneven +800 µs +40% +0.625x`, written(t, report.writeSummary))
	assert.Contains(t, written(t, report.WriteBenchstat), " 40 least-% ")
	assert.Contains(t, written(t, report.WriteJSON), "least_share")
	assert.NotContains(t, written(t, crossover(t).WriteJSON), "least_share")
}

func TestAWaitThatTheTrialNotesIsTheCost(t *testing.T) {
	report := onFakeTime(t, Workload{Name: "visit", focus: workloads.OnWaits, Approaches: []Approach{repeating("a", func(w *Worker) {
		time.Sleep(time.Millisecond)
		w.state.Waits = append(w.state.Waits, 100*time.Millisecond)
	})}})
	assert.Equal(t, 1e8, report.Comparisons[0].Results[0].Cost.Median)
	assert.Contains(t, written(t, report.WriteBenchstat), " p99-wait-ns 0 lost-%\n")
	assert.Regexp(t, `visit +100 ms +0% +p99 wait`, written(t, report.writeSummary))
}

func TestALoadIsTimedForASecondAfterItsStartAndEndsEvenIfNothingMoves(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		start := time.Now()
		report, err := Run(t.Context(), Options{Rounds: 1}, Workload{Name: "job", Params: Params{Goroutines: 10}, focus: workloads.OnLoad, Approaches: []Approach{
			observed("slow to start", 200*time.Millisecond, 100*time.Microsecond), observed("collapsed", time.Hour, time.Hour),
		}})
		require.NoError(t, err)
		steady, collapsed := report.Comparisons[0].Results[0], report.Comparisons[0].Results[1]
		assert.Equal(t, []float64{1e5, 1e6}, []float64{steady.Cost.Median, steady.P99.Median})
		assert.Equal(t, []float64{1e9, 1e9}, []float64{collapsed.Cost.Median, collapsed.P99.Median})
		assert.Equal(t, 2*(loadWarmUp+time.Second), time.Since(start))
	})
}

// observed is a load that does nothing until it has started, and then one operation in each.
func observed(name string, starting, each time.Duration) Approach {
	return Approach{Name: name, Setup: func(Params) Trial {
		started := time.Now().Add(starting)
		return Trial{func(w *Worker, n int) {
			time.Sleep(time.Duration(n) * 50 * time.Millisecond)
			w.state.Observed = int(max(0, time.Since(started)) / each)
			if w.state.Observed > 0 {
				w.state.Waits = append(w.state.Waits, 10*each)
			}
		}, func(int) error { return nil }}
	}}
}

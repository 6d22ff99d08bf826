package bench

import (
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestEveryLoadWorksEndsAndPassesItsCheck(t *testing.T) {
	for _, w := range slices.Concat(crowdWorkloads(), watchedWorkloads()) {
		for _, a := range w.Approaches {
			if a.Adjust != nil {
				continue // another size of the one before
			}
			t.Run(w.Name+"/"+a.Name, func(t *testing.T) {
				require.NoError(t, a.Setup(Params{Goroutines: 1}).Check(0), "one that never began")
				trial, observer := a.Setup(Params{Goroutines: min(w.Params.Goroutines, 200)}), newWorker(0, Params{})
				for observer.observed == 0 {
					trial.Run(observer, 1)
				}
				require.NoError(t, trial.Check(0))
			})
		}
	}
}

func TestTheChecksOfLoadsNoticeAWrongResult(t *testing.T) {
	leaky := audited(func(*atomic.Bool) ledger { return ledger{func(int, int) {}, func() int { return 1 }} })
	forgetful := watching(0, func() watchedMap { return watchedMap{write: func(int, bool) {}, length: func() int { return -1 }} })
	assert.ErrorContains(t, leaky(Params{Goroutines: 1}).Check(0), "the sum of the accounts")
	assert.ErrorContains(t, forgetful(Params{Goroutines: 1}).Check(0), "the number of keys")
}

// pacedLoad has members that each take first for their first operation, and then each.
func pacedLoad(name string, first, each time.Duration) Approach {
	return Approach{Name: name, Setup: func(p Params) Trial {
		l, stop := newLoad(), make(chan struct{})
		for range p.Goroutines {
			l.count(func(done int) bool {
				select {
				case <-time.After(map[bool]time.Duration{true: first, false: each}[done == 0]):
					return true
				case <-stop:
					return false
				}
			})
		}
		return l.trial(func() { close(stop) }, func() error { return nil })
	}}
}

func TestALoadIsTimedForASecondAfterItsStartAndEndsEvenIfNothingMoves(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		start := time.Now()
		report, err := Run(t.Context(), Options{Rounds: 1}, Workload{Name: "job", Params: Params{Goroutines: 10}, focus: onLoad, Approaches: []Approach{
			pacedLoad("slow to start", 200500*time.Microsecond, time.Millisecond), pacedLoad("collapsed", time.Hour, time.Hour),
		}})
		require.NoError(t, err)
		steady, collapsed := report.Comparisons[0].Results[0], report.Comparisons[0].Results[1]
		assert.Equal(t, []float64{1e5, 1e6}, []float64{steady.Cost.Median, steady.P99.Median})
		assert.Equal(t, []float64{1e9, 1e9}, []float64{collapsed.Cost.Median, collapsed.P99.Median})
		assert.Equal(t, 2*(loadWarmUp+time.Second), time.Since(start))
	})
}

func TestLongWorkloadsAreListedButRunOnlyByName(t *testing.T) {
	all := []Workload{checkedBy("quick", succeed), checkedBy("long-a", succeed), checkedBy("long-b", succeed)}
	all[1].family, all[2].family = "long", "long"
	for args, want := range map[string][]bool{
		"-detail": {true, false, false}, "-workload=long": {false, true, true}, "-workload=long-b": {false, false, true}, "-list": {true, true, true},
	} {
		status, stdout, stderr := invoke(t.Context(), args, all...)
		require.Zero(t, status, stderr)
		for i, w := range all {
			assert.Equal(t, want[i], strings.Contains(stdout, w.Name), "%s: %s", args, w.Name)
		}
	}
	_, stdout, _ := invoke(t.Context(), "-detail", all[1])
	assert.Contains(t, stdout, "long-a", "a program that has no others")
}

package bench

import (
	"fmt"
	"runtime"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tandem/tandem/internal/check/testkit"
	"github.com/tandem/tandem/internal/engine"
	"github.com/tandem/tandem/stm"
	"github.com/tandem/tandem/stmprof"
	"github.com/tandem/tandem/tvar"
)

func repeating(name string, operation func(*Worker)) Approach {
	return Approach{Name: name, Setup: func(Params) Trial {
		return Trial{func(w *Worker, n int) {
			for range n {
				operation(w)
			}
		}, func(int) error { return nil }}
	}}
}

// siteAfter names the line that comes so many after its caller's.
func siteAfter(lines int) string {
	_, file, line, _ := runtime.Caller(1)
	return fmt.Sprintf("%s:%d", file, line+lines)
}

// loseOnce runs a transaction whose first run takes wasted, and is thrown away.
func loseOnce(v *tvar.Var[int], wasted, useful time.Duration) {
	first := true
	stm.Atomically(func(tx *stm.Tx) {
		v.Set(tx, v.Get(tx)+1)
		if !first {
			time.Sleep(useful)
			return
		}
		first = false
		var rival sync.WaitGroup
		rival.Go(func() { v.Store(v.Load() + 1) })
		rival.Wait()
		time.Sleep(wasted)
	})
}

var loseOnceSite = siteAfter(-13)

func TestATransactionLosesTheTimeOfItsRunsThatAreThrownAway(t *testing.T) {
	v := tvar.New(0)
	stmprof.Name(v, "score")
	report := onFakeTime(t, Workload{Name: "job", Approaches: []Approach{
		repeating("loses once", func(*Worker) { loseOnce(v, 300*time.Microsecond, 100*time.Microsecond) }),
		repeating("alone", func(*Worker) { stm.Atomically(func(tx *stm.Tx) { v.Set(tx, 0); time.Sleep(time.Millisecond) }) }),
	}})
	loser, alone := report.Comparisons[0].Results[0], report.Comparisons[0].Results[1]
	assert.InDelta(t, 0.75, loser.Contention.Median, 0.02)
	assert.Equal(t, []Hotspot{{Site: loseOnceSite, Cause: "conflict", Variable: "score", Share: 1}}, loser.Hotspots)
	assert.Equal(t, []float64{0}, alone.Contention.Samples)
	assert.Empty(t, alone.Hotspots)
	for _, write := range []string{"table", "summary", "html"} {
		assert.Contains(t, written(t, writers(report)[write]), "loses once: 75%, conflicts on score at bench/contention_test.go:", write)
	}
}

func TestAWriterThatIsKeptOutLosesTimeWithoutAConflict(t *testing.T) {
	var v tvar.Var[int]
	var both sync.WaitGroup
	held, release := make(chan struct{}), make(chan struct{})
	hold := sync.OnceFunc(func() { close(held); <-release })
	both.Go(func() {
		stm.Atomically(func(tx *stm.Tx) { testkit.LoseUntilProtected(tx); v.Get(tx); hold() })
	})
	<-held
	profiler, err := stmprof.Start(stmprof.Options{SampleEvery: 1})
	require.NoError(t, err)
	defer profiler.Stop()
	both.Go(func() { v.Store(1) })
	require.Eventually(t, func() bool { return engine.Contenders() == 1 }, time.Minute, time.Millisecond)
	close(release)
	both.Wait()
	assert.Zero(t, profiler.Stats().Conflicts)
	assert.Positive(t, conflictLosses(profiler).total())
}

func TestAWorkerThatHasStoppedDoesNotDiluteTheLoss(t *testing.T) {
	v := tvar.New(0)
	report := onFakeTime(t, Workload{Name: "job", Params: Params{Goroutines: 2}, Approaches: []Approach{repeating("a", func(w *Worker) {
		if w.ID == 0 {
			loseOnce(v, 75*time.Hour, 25*time.Hour)
		} else {
			time.Sleep(50 * time.Hour)
		}
	})}})
	assert.InDelta(t, 75.0/(100+50), report.Comparisons[0].Results[0].Contention.Median, 0.01)
}

// The runtime times locks by the real clock. Holders sleep, so that the share does
// not depend on the cores that are free, and the bound leaves room for a busy machine.
func TestThoseWhoShareALockLoseTheTimeThatTheyWait(t *testing.T) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(4)) // so that a stall cannot pass for a queue for cores
	hold := func(l sync.Locker) {
		l.Lock()
		time.Sleep(time.Millisecond)
		l.Unlock()
	}
	site := siteAfter(-2)
	var shared sync.Mutex
	var rw sync.RWMutex
	var own [4]sync.Mutex
	report, err := Run(t.Context(), Options{Rounds: 5, Duration: 16 * time.Millisecond}, Workload{Name: "job", Params: Params{Goroutines: 4}, Approaches: []Approach{
		repeating("mutex", func(*Worker) { hold(&shared) }),
		repeating("RWMutex", func(*Worker) { hold(&rw) }),
		repeating("own", func(w *Worker) { hold(&own[w.ID]) }),
	}})
	require.NoError(t, err)
	results := report.Comparisons[0].Results
	for _, r := range results[:2] {
		assert.Greater(t, r.Contention.Max, 0.3, "three of four wait")
		assert.Equal(t, []Hotspot{{Site: site, Cause: "lock", Share: 1}}, r.Hotspots)
	}
	assert.Equal(t, make([]float64, 5), results[2].Contention.Samples)
	assert.Zero(t, runtime.SetMutexProfileFraction(-1), "the process's own rate is put back")
}

func TestContentionIsLeftOutWhileTheUserHasTheProfiler(t *testing.T) {
	profiler, err := stmprof.Start(stmprof.Options{})
	require.NoError(t, err)
	defer profiler.Stop()
	report := onFakeTime(t, Workload{Name: "job", Approaches: []Approach{paced("a", time.Millisecond)}})
	assert.Empty(t, report.Comparisons[0].Results[0].Contention.Samples)
}

func TestTimeLostIsLeftOutWhereGoroutinesQueueForCores(t *testing.T) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(2))
	var mu sync.Mutex
	v := tvar.New(0)
	report, err := Run(t.Context(), Options{Rounds: 3, Sweep: Sweep{Goroutines: []int{2, 16, 64}}}, Workload{
		Name: "serial", Params: Params{Work: 20 * time.Microsecond}, Axes: []Axis{Goroutines},
		Approaches: []Approach{
			repeating("stm", func(w *Worker) { stm.Atomically(func(tx *stm.Tx) { v.Set(tx, v.Get(tx)+1); w.Work() }) }),
			repeating("mutex", func(w *Worker) { mu.Lock(); w.Work(); mu.Unlock() }),
			repeating("apart", (*Worker).Work), // which queues for cores on any engine
		},
	})
	require.NoError(t, err)
	for _, c := range report.Comparisons {
		for _, r := range c.Results {
			assert.Equal(t, c.Params.Goroutines == 2, len(r.Contention.Samples) > 0, "%s among %d", r.Approach, c.Params.Goroutines)
		}
	}
	table := written(t, report.WriteTable)
	assert.Contains(t, table, "Time lost is left out where goroutines queue for cores")
	assert.Contains(t, table, "of its loss, waiting for the lock released at bench/contention_test.go:")
}

func TestTimeLostIsKeptForManyGoroutinesThatSleep(t *testing.T) {
	sleepers := Workload{Name: "job", Params: Params{Goroutines: runtime.GOMAXPROCS(0) + 8}, Approaches: []Approach{sleeping("a", time.Hour, 0)}}
	assert.Len(t, onFakeTime(t, sleepers).Comparisons[0].Results[0].Contention.Samples, 1)
}

func TestALockInsideTheLibraryIsBlamedOnItsCaller(t *testing.T) {
	for _, pkg := range []string{"schan", "spoll", "internal/offer", "tdata/internal/hashtrie"} {
		assert.True(t, isLibrary(module+pkg), pkg)
	}
	for _, pkg := range []string{module + "examples/cache", module + "bench/internal/workloads", "example.com/spoll"} {
		assert.False(t, isLibrary(pkg), pkg)
	}
}

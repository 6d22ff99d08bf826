package bench

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"io"
	"math"
	"math/rand/v2"
	"os"
	"runtime"
	"slices"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.uber.org/goleak"

	"github.com/tandem/tandem/bench/internal/workloads"
)

func TestMain(m *testing.M) {
	timeWithoutCores = func() float64 { return 0 }
	goleak.VerifyTestMain(m)
}

func TestEveryBuiltinWorkloadPassesItsCheck(t *testing.T) {
	for _, w := range Builtin() {
		if w.focus == workloads.OnLoad {
			continue // a round takes over a second, so these have a test of their own
		}
		t.Run(w.Name, func(t *testing.T) {
			for i, a := range w.Approaches {
				w.Approaches[i].Adjust = func(p *Params) { *p = a.params(*p); p.Variables = min(p.Variables, 2000) }
			}
			// The smallest and the oddest settings too.
			sweep := Sweep{Goroutines: []int{3}, Variables: []int{1}, Skew: []float64{0.9}, Reads: []float64{0.5}}
			for _, w.Params = range []Params{w.Params, sweep.points(w)[0]} {
				report, err := Run(t.Context(), Options{Rounds: 1, Duration: 400 * time.Microsecond}, w)
				require.NoError(t, err)
				require.Len(t, report.Comparisons, 1)
				if !w.Memory && w.Params.Goroutines <= runtime.GOMAXPROCS(0) { // not the first approach, which may have the profiler itself
					assert.Len(t, report.Comparisons[0].Results[len(w.Approaches)-1].Contention.Samples, 1)
				}
			}
		})
	}
}

// sleeping takes base, plus a share of Params.Variables in ns, for each operation.
func sleeping(name string, base time.Duration, share float64) Approach {
	return Approach{Name: name, Setup: func(p Params) Trial {
		each := base + time.Duration(share*float64(p.Variables))
		return Trial{func(_ *Worker, n int) { time.Sleep(time.Duration(n) * each) }, func(int) error { return nil }}
	}}
}

const hostile = `<script>alert("x")</script>`

// crossover is measured on synctest's clock, so its figures are exact.
func crossover(t *testing.T) (report *Report) {
	synctest.Test(t, func(t *testing.T) {
		var err error
		report, err = Run(t.Context(), Options{Rounds: 5, Duration: 100 * time.Microsecond, Sweep: Sweep{Variables: []int{100, 2000, 8000}}}, Workload{
			Name: "job", About: hostile, Params: Params{Variables: 100}, Axes: []Axis{Variables}, Target: 5,
			Approaches: []Approach{sleeping("stm", 1000, 0.5), sleeping(hostile, 0, 1)},
		})
		require.NoError(t, err)
	})
	return report
}

func written(t *testing.T, write func(w io.Writer) error) string {
	var text strings.Builder
	require.NoError(t, write(&text))
	return text.String()
}

func TestFiguresAndTheVerdict(t *testing.T) {
	report := crossover(t)
	first := report.Comparisons[0].Results[0]
	assert.Equal(t, []float64{1050, 1050, 1050}, []float64{first.Cost.Median, first.P50.Median, first.P99.Median})
	assert.Equal(t, strings.ReplaceAll("stm wins on job at variables=8000 (0.625x the cost of B); is undecided on job at variables=2000 (1.00x the cost of B); "+
		"and loses on job at variables=100 (10.5x the cost of B). Crossover on job: against B, stm loses at variables=100 and wins at variables=8000.", "B", hostile), report.Verdict())
	assert.Equal(t, 1, strings.Count(written(t, report.WriteTable), "≤ 5x MISSED"), "the target holds only at the workload's own settings")
	assert.Equal(t, 1, strings.Count(written(t, report.writeSummary), "≤ 5x MISSED"))
}

func TestEveryFormatReadsBack(t *testing.T) {
	report := crossover(t)
	var decoded Report
	require.NoError(t, json.Unmarshal([]byte(written(t, report.WriteJSON)), &decoded))
	assert.Equal(t, *report, decoded)
	assert.Equal(t, 1, decoded.Version)

	set := benchmarksIn(written(t, report.WriteBenchstat))
	assert.Len(t, set, 6)
	rounds := set["Benchmark/job/variables=100/approach=stm"]
	require.Len(t, rounds, 5)
	assert.Regexp(t, `^95 1050.00 ns/op 1050 p50-ns 1050 p99-ns \S+ allocs/op 0 lost-%$`, rounds[0])

	page := written(t, report.WriteHTML)
	assert.Equal(t, 2, strings.Count(page, "<svg"), "cost and contention")
	assert.NotContains(t, page, "<script")
	assert.NotContains(t, page, "src=")
}

func TestAReportOfVersion1Opens(t *testing.T) {
	stored, err := os.ReadFile("testdata/report-v1.json")
	require.NoError(t, err)
	decoder := json.NewDecoder(bytes.NewReader(stored))
	decoder.DisallowUnknownFields()
	var report Report
	require.NoError(t, decoder.Decode(&report))
	assert.Contains(t, report.Verdict(), "on hot")
	assert.JSONEq(t, string(stored), written(t, report.WriteJSON))
	for name, write := range textual(&report) {
		assert.Contains(t, written(t, write), "two", name)
	}
}

func TestAFailedCheckOrACancellationKeepsWhatWasFinished(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	good := Workload{Name: "good", Approaches: []Approach{sleeping("a", 0, 0)}}
	for want, check := range map[string]func(int) error{
		"bad: a failed its check: wrong": func(int) error { return errors.New("wrong") },
		"no Check":                       nil,
		"canceled":                       func(int) error { cancel(); return nil },
	} {
		bad := Workload{Name: "bad", Approaches: []Approach{{Name: "a", Setup: func(Params) Trial { return Trial{func(*Worker, int) {}, check} }}}}
		report, err := Run(map[bool]context.Context{true: ctx, false: t.Context()}[want == "canceled"], Options{Duration: time.Microsecond}, good, bad)
		assert.ErrorContains(t, err, want)
		assert.Len(t, report.Comparisons, 1)
		for name, write := range writers(report) {
			assert.Regexp(t, "PARTIAL|partial.?: true", written(t, write), name)
		}
	}
}

func TestACancellationEndsALongRoundPromptly(t *testing.T) {
	for _, after := range []time.Duration{time.Millisecond, 20 * time.Second, 80 * time.Second} { // in each pass
		synctest.Test(t, func(t *testing.T) {
			ctx, cancel := context.WithTimeout(t.Context(), after)
			defer cancel()
			start := time.Now()
			report, err := Run(ctx, Options{Rounds: 1, Duration: time.Minute}, Workload{Name: "job", Approaches: []Approach{sleeping("a", 4*time.Millisecond, 0)}})
			assert.ErrorIs(t, err, context.DeadlineExceeded)
			assert.Empty(t, report.Comparisons)
			assert.Less(t, time.Since(start)-after, 50*time.Millisecond)
		})
	}
}

func TestProgressCountsTheComparisons(t *testing.T) {
	var progress strings.Builder
	w := Workload{Name: "job", Axes: []Axis{Variables}, Approaches: []Approach{sleeping("a", 0, 0)}}
	_, err := Run(t.Context(), Options{Rounds: 1, Duration: 1, Progress: &progress, Sweep: Sweep{Variables: []int{1, 2, 1}}}, w)
	require.NoError(t, err)
	assert.Equal(t, "measuring job variables=1 (1 of 2)\nmeasuring job variables=2 (2 of 2)\n", progress.String())
}

func TestMemoryThatAnEarlierApproachPooledIsNotTakenOffTheNext(t *testing.T) {
	const each = 1 << 20
	var pool sync.Pool
	hoarding := func(Params) Trial {
		hoard := new([8 * each]byte)
		return Trial{Check: func(int) error { pool.Put(hoard); return nil }}
	}
	report, err := Run(t.Context(), Options{}, Workload{
		Name: "job", Memory: true, Params: Params{Variables: 8}, Approaches: []Approach{{Name: "a", Setup: hoarding}, {Name: "b", Setup: hoarding}},
	})
	require.NoError(t, err)
	assert.InEpsilon(t, each, report.Comparisons[0].Results[1].Cost.Median, 0.25)
}

func TestAWorkloadThatCannotBeMeasuredGetsAnErrorThatNamesTheCause(t *testing.T) {
	good := Workload{Name: "job", Approaches: []Approach{sleeping("a", 0, 0)}}
	changed := func(change func(*Workload)) []Workload {
		w := good
		w.Approaches = slices.Clone(w.Approaches)
		change(&w)
		return []Workload{w}
	}
	checked := false
	for want, workloads := range map[string][]Workload{
		`two workloads are named "job"`: {good, good},
		`unknown axis "threads"`:        changed(func(w *Workload) { w.Axes = []Axis{"threads"} }),
		`"a" needs a Setup and a Name`:  changed(func(w *Workload) { w.Approaches = append(w.Approaches, w.Approaches[0]) }),
		"the limit is 100000":           changed(func(w *Workload) { w.Params.Goroutines = math.MaxInt }),
		`Adjust of "a", skew is 2`:      changed(func(w *Workload) { w.Approaches[0].Adjust = func(p *Params) { p.Skew = 2 } }),
		"the Trial of a has no Run": changed(func(w *Workload) {
			w.Approaches[0].Setup = func(Params) Trial { return Trial{Check: func(int) error { checked = true; return nil }} }
		}),
	} {
		_, err := Run(t.Context(), Options{}, workloads...)
		assert.ErrorContains(t, err, want)
	}
	assert.True(t, checked, "Check stops what Setup started")
	_, err := Run(t.Context(), Options{Sweep: Sweep{Skew: []float64{0.5}}}, good)
	assert.ErrorContains(t, err, "the sweep of skew would have no effect")
}

func TestBadOptionsAreRefusedBeforeAnyWork(t *testing.T) {
	for want, o := range map[string]Options{
		"negative":    {Rounds: -1},
		"at least 1":  {Sweep: Sweep{Goroutines: []int{0}}},
		"skew is 1":   {Sweep: Sweep{Skew: []float64{1}}},
		"reads is 90": {Sweep: Sweep{Reads: []float64{90}}},
		"a Name":      {},
	} {
		_, err := Run(t.Context(), o, Workload{})
		assert.ErrorContains(t, err, want)
	}
}

func TestIdenticalApproachesAreNearlyAlwaysUndecided(t *testing.T) {
	decided := func(factor float64) (n int) {
		random := rand.New(rand.NewPCG(1, 2))
		noisy := func(name string, factor float64) Approach {
			return Approach{Name: name, Setup: func(p Params) Trial {
				return sleeping("", time.Duration(factor*(1000+500*random.Float64())), 0).Setup(p)
			}}
		}
		synctest.Test(t, func(t *testing.T) {
			for range 20 {
				report, err := Run(t.Context(), Options{Duration: time.Microsecond}, Workload{Name: "job", Approaches: []Approach{noisy("a", 1), noisy("b", factor)}})
				require.NoError(t, err)
				if !strings.Contains(report.Verdict(), "undecided") {
					n++
				}
			}
		})
		return n
	}
	assert.LessOrEqual(t, decided(1), 1)
	assert.Equal(t, 20, decided(1.6), "a real difference is still found")
}

func TestTooFewRoundsDecideNothingAndSaySo(t *testing.T) {
	report := onFakeTime(t, Workload{Name: "job", Approaches: []Approach{paced("a", time.Millisecond), paced("b", time.Second)}})
	assert.Regexp(t, "^a wins nowhere; is undecided on job .* takes at least 5 rounds.$", report.Verdict())
}

func TestTheWarmUpIsNotTimed(t *testing.T) {
	// The cost falls from 40 µs to 10 over the first 1,500 operations, which take several rounds' time.
	warming := Approach{Name: "a", Setup: func(p Params) Trial {
		done := 0
		return repeating("", func(*Worker) {
			time.Sleep(max(10*time.Microsecond, 40*time.Microsecond*150/time.Duration(150+done*3/10)))
			done++
		}).Setup(p)
	}}
	for _, reuse := range []bool{false, true} {
		synctest.Test(t, func(t *testing.T) {
			report, err := Run(t.Context(), Options{Rounds: 3}, Workload{Name: "job", Reuse: reuse, Approaches: []Approach{warming}})
			require.NoError(t, err)
			assert.InEpsilon(t, 10_000, report.Comparisons[0].Results[0].Cost.Max, 0.25, "reuse: %v", reuse)
		})
	}
}

func TestABusyMachineGetsAWarningInEveryFormat(t *testing.T) {
	defer func(quiet func() float64) { timeWithoutCores = quiet }(timeWithoutCores)
	for share, busy := range map[float64]bool{0.05: false, 0.5: true} {
		timeWithoutCores = func() float64 { return share }
		for format, write := range writers(onFakeTime(t, Workload{Name: "job", Approaches: []Approach{paced("a", time.Millisecond)}})) {
			assert.Equal(t, busy, strings.Contains(written(t, write), "busy"), format)
		}
	}
}

func TestOnlyLongStallsCountAsTimeWithoutACore(t *testing.T) {
	assert.Equal(t, 0.5, stalled(append(slices.Repeat([]time.Duration{10, 10, 30}, 10), 500)))
	assert.Zero(t, stalled([]time.Duration{0, 0, 0, 500}), "a coarse clock")
	synctest.Test(t, func(t *testing.T) { assert.Zero(t, probeCores(), "a clock that stands still") })
}

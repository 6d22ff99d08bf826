package render

import (
	"io"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tandem/tandem/bench/internal/settings"
)

const (
	rounds  = 10
	hostile = `<script>alert("x")</script>`
)

// costing returns a result whose rounds cost about so much, and lose all their time.
func costing(name string, ns float64) Result {
	about := func(x float64) Stat {
		s := Stat{Median: x, Min: x, Max: x * 1.01}
		for round := range rounds {
			s.Samples = append(s.Samples, x*(1+float64(round)/1000))
		}
		return s
	}
	return Result{Approach: name, Cost: about(ns), Throughput: about(ns), P50: about(ns), P99: about(ns), Allocs: about(ns), Contention: about(1)}
}

func comparing(work time.Duration, results ...Result) Comparison {
	return Comparison{Workload: "job", Unit: TimeUnit, Axes: []settings.Axis{settings.Work}, Params: settings.Params{Work: work}, Results: results}
}

func reporting(all ...Comparison) *Report {
	return &Report{Version: 1, Machine: "Cray, GOMAXPROCS 4, plan9/arm, go1.26", Rounds: rounds, Duration: time.Second, Comparisons: all}
}

func formats(r *Report) map[string]func(io.Writer) error {
	return map[string]func(io.Writer) error{"summary": r.WriteSummary, "table": r.WriteTable, "html": r.WriteHTML, "benchstat": r.WriteBenchstat}
}

func written(t *testing.T, write func(w io.Writer) error) string {
	var text strings.Builder
	require.NoError(t, write(&text))
	return text.String()
}

func TestThePageOpensWithRatiosOnEitherSideOf1x(t *testing.T) {
	page := written(t, reporting(comparing(0, costing("a", 400), costing("b", 100)), comparing(1, costing("a", 50), costing("b", 100))).WriteHTML)
	summary, _, _ := strings.Cut(page, "<h2")
	assert.Contains(t, summary, `class="bar loses" style="left: 50%; width: 50%"`)
	assert.Contains(t, summary, `class="bar wins" style="left: 25%; width: 25%"`)
	assert.NotContains(t, page, "ZgotmplZ")
}

func TestBenchstatGetsTheReportsPlatformAndDistinctNames(t *testing.T) {
	names := []string{"rw/lock", "rw lock", "rw_lock", "rw=lock", "rw  lock", "rw%2Flock", "rw\tlock", "shards-8", "my_own", "a-1", "a_1", "a 1"}
	c := comparing(0)
	for _, name := range names {
		c.Results = append(c.Results, costing(name, 100))
	}
	text := written(t, reporting(c).WriteBenchstat)
	assert.True(t, strings.HasPrefix(text, "goos: plan9\ngoarch: arm\n"), text)
	assert.Len(t, slices.Compact(slices.Sorted(slices.Values(regexp.MustCompile(`(?m)^Benchmark\S+`).FindAllString(text, -1)))), len(names))
	for _, name := range []string{"rw_lock", "rw%2Flock", "shards_8", "my_own"} {
		assert.Equal(t, rounds, strings.Count(text, "\nBenchmark/job/work=0s/approach="+name+" "), name)
	}
}

func TestUsersNamesStayText(t *testing.T) {
	const name = hostile + "\x1b[2J\nBenchmarkForged 1 1 ns/op"
	report := reporting(comparing(0, costing(name, 1), costing("b", 2)), comparing(1, costing(name, 2), costing("b", 1)))
	report.Machine = name
	for i := range report.Comparisons {
		c := &report.Comparisons[i]
		c.Workload, c.About, c.Question, c.Results[0].Hotspots = name, name, name, []Hotspot{{name, name, name, 1}}
	}
	for format, write := range formats(report) {
		if text := written(t, write); format == "html" {
			assert.NotContains(t, text, "<script")
		} else {
			assert.NotContains(t, text, "\x1b", format)
			assert.NotContains(t, text, "\nBenchmarkForged 1 1 ns/op\n", format)
		}
	}
}

func TestTheSummaryShowsEveryApproachAndTheLinesToBlame(t *testing.T) {
	c := comparing(0, costing("stm", 60), costing("coarse", 100), costing("fine", 50), costing("rw", 70))
	c.About, c.Results[1].Hotspots = "move a coin", []Hotspot{{Site: "bank/bank.go:7", Cause: LockCause, Share: 1}}
	const blame = "coarse: 100%, waiting for the lock released at bank/bank.go:7"
	top, _, _ := strings.Cut(written(t, reporting(c).WriteHTML), "<h2")
	assert.Regexp(t, `(?s)stm: <b>60.0 ns.*fine: <b>50.0 ns.*coarse: <b>100 ns.*rw: <b>70.0 ns.*move a coin.*</table>.*`+blame, top)
	assert.Regexp(t, `(?s)\njob .* fine [^\n]*\n  move a coin\n  also: coarse 100 ns; rw 70.0 ns\n.*`+blame, written(t, reporting(c).WriteSummary))

	swept := c
	swept.Params.Work = 1
	assert.Equal(t, 1, strings.Count(written(t, reporting(c, swept).WriteSummary), "move a coin"))
}

func TestUndecidedSaysWhatWouldDecideIt(t *testing.T) {
	noisy, brief := costing("noisy", 300), costing("a", 100)
	copy(noisy.Cost.Samples, []float64{1, 2, 3, 4})
	for _, s := range []*Stat{&brief.Cost, &brief.P50, &brief.P99, &brief.Allocs} {
		s.Samples = s.Samples[:2]
	}
	for want, c := range map[string]Comparison{
		"-rounds 5 or more":                  comparing(0, brief, costing("b", 200)),
		"a longer -duration or more -rounds": comparing(0, costing("a", 100), costing("beaten", 200), noisy),
		"counts as level":                    comparing(0, costing("a", 100), costing("b", 102)),
	} {
		for _, format := range []string{"summary", "table", "html"} {
			assert.Contains(t, written(t, formats(reporting(c))[format]), want, format)
		}
	}
	assert.Empty(t, comparing(0, costing("a", 100), costing("b", 200)).advice())
}

func TestOneCollapsedRoundIsToldThoughTheMedianMeetsTheTarget(t *testing.T) {
	c := comparing(0, costing("many", 200), costing("few", 100))
	c.Target = 5
	assert.NotContains(t, written(t, reporting(c).WriteSummary), "worst round")
	c.Results[0].Cost.Max = 90_000
	assert.Contains(t, written(t, reporting(c).WriteSummary), "its worst round misses the target, at 900x")
}

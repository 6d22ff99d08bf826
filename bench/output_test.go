package bench

import (
	"io"
	"math"
	"regexp"
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
)

// textual returns the formats other than JSON.
func textual(r *Report) map[string]func(io.Writer) error {
	return map[string]func(io.Writer) error{"summary": r.writeSummary, "table": r.WriteTable, "html": r.WriteHTML, "benchstat": r.WriteBenchstat}
}

func writers(r *Report) map[string]func(io.Writer) error {
	all := textual(r)
	all["json"] = r.WriteJSON
	return all
}

// benchmarksIn returns the figures of each round, by name. The tests of stmbench put
// the same text through x/tools' parser, which here every importer would download.
func benchmarksIn(text string) map[string][]string {
	set := map[string][]string{}
	for _, line := range regexp.MustCompile(`(?m)^(Benchmark\S+) (\d+(?: \S+ \S+)+)$`).FindAllStringSubmatch(text, -1) {
		set[line[1]] = append(set[line[1]], line[2])
	}
	return set
}

// builtinReport has the built-in workloads' names, with the widest figures and remarks.
func builtinReport() *Report {
	report := reporting()
	for _, w := range Builtin() {
		if w.family != "" {
			continue
		}
		c := newComparison(w, Sweep{}.points(w)[0])
		for i, a := range w.Approaches {
			c.Results[i] = costing(a.Name, []float64{12.3, 98.7, 12.4, 12.4}[i])
			if w.focus == onShares {
				c.Results[i].LeastShare.add(1)
			}
		}
		report.Comparisons = append(report.Comparisons, c)
	}
	return report
}

func TestAFirstRunHasOneLineForEachWorkloadWithin100Columns(t *testing.T) {
	report := builtinReport()
	summary := written(t, report.writeSummary)
	for _, c := range report.Comparisons {
		assert.Len(t, regexp.MustCompile(`(?m)^`+c.Workload+`  .*\dx`).FindAllString(summary, -1), 1, c.Workload)
	}
	assert.NotContains(t, summary, "\n    ", "no row spills over")
	assert.Equal(t, 1, strings.Count(summary, "Is a transaction cheaper than a lock?"))
	assert.NotContains(t, summary, "target")
	for line := range strings.Lines(summary + written(t, report.WriteTable)) {
		assert.LessOrEqual(t, width(line)-1, 100, line)
	}
}

func TestNoBuiltinDescriptionStatesASettingThatASweepChanges(t *testing.T) {
	for _, w := range Builtin() {
		numbers := regexp.MustCompile(`\d+`).FindAllString(strings.ReplaceAll(w.About, ",", ""), -1)
		for axis, value := range map[Axis]int{Variables: w.Params.Variables, Goroutines: w.Params.Goroutines, Work: int(w.Params.Work.Microseconds())} {
			if w.respondsTo(axis) && value > 2 {
				assert.NotContains(t, numbers, strconv.Itoa(value), w.Name)
			}
		}
	}
}

func TestThePageOpensWithRatiosOnEitherSideOf1x(t *testing.T) {
	page := written(t, reporting(comparing(0, costing("a", 400), costing("b", 100)), comparing(1, costing("a", 50), costing("b", 100))).WriteHTML)
	summary, _, _ := strings.Cut(page, "<h2")
	assert.Contains(t, summary, `class="bar loses" style="left: 50%; width: 50%"`)
	assert.Contains(t, summary, `class="bar wins" style="left: 25%; width: 25%"`)
	assert.NotContains(t, page, "ZgotmplZ")
}

func TestBenchstatGetsTheReportsPlatformAndDistinctNames(t *testing.T) {
	names := []string{"rw/lock", "rw lock", "rw_lock", "rw=lock", "rw  lock", "rw%2Flock", "rw\tlock", "shards-8", "my_own"}
	c := comparing(0)
	for _, name := range names {
		c.Results = append(c.Results, costing(name, 100))
	}
	text := written(t, reporting(c).WriteBenchstat)
	assert.True(t, strings.HasPrefix(text, "goos: plan9\ngoarch: arm\n"), text)
	set := benchmarksIn(text)
	assert.Len(t, set, len(names))
	for _, name := range []string{"rw_lock", "rw%2Flock", "shards%2D8", "my_own"} {
		assert.Len(t, set["Benchmark/job/work=0s/approach="+name], defaultRounds, name)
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
	for format, write := range textual(report) {
		if text := written(t, write); format == "html" {
			assert.NotContains(t, text, "<script")
		} else {
			assert.NotContains(t, text, "\x1b", format)
			assert.NotContains(t, text, "\nBenchmarkForged 1 1 ns/op\n", format)
		}
	}
}

func TestADamagedReportIsAnErrorInEveryFormat(t *testing.T) {
	for want, damage := range map[string]func(*Report, *Comparison){
		"version 2":     func(r *Report, _ *Comparison) { r.Version = 2 },
		"no results":    func(_ *Report, c *Comparison) { c.Results = nil },
		"differ":        func(_ *Report, c *Comparison) { c.Results = c.Results[:1] },
		"unknown unit":  func(_ *Report, c *Comparison) { c.Unit = "" },
		"unknown axis":  func(_ *Report, c *Comparison) { c.Axes = []Axis{"<b>"} },
		"no samples":    func(_ *Report, c *Comparison) { c.Results[1].Cost = Stat{} },
		"its latencies": func(_ *Report, c *Comparison) { c.Results[1].P99.Samples = nil },
		"NaN":           func(_ *Report, c *Comparison) { c.Results[0].Cost.Max = math.NaN() },
		"-1":            func(_ *Report, c *Comparison) { c.Results[0].Cost.Samples[3] = -1 },
	} {
		report := reporting(comparing(0, costing("a", 1), costing("b", 2)), comparing(1, costing("a", 1), costing("b", 2)))
		damage(report, &report.Comparisons[1])
		assert.Empty(t, report.Verdict())
		for format, write := range writers(report) {
			var text strings.Builder
			assert.ErrorContains(t, write(&text), want, format)
			assert.Empty(t, text.String())
		}
	}
}

func TestOddButWholeReportsAreWritten(t *testing.T) {
	for _, report := range []*Report{
		{}, reporting(comparing(0, costing("alone", 1))),
		reporting(comparing(0, costing("a", 0), costing("b", 0)), comparing(1, costing("a", 0), costing("b", 0))),
	} {
		for format, write := range writers(report) {
			assert.NotRegexp(t, `NaN|Inf`, written(t, write), format)
		}
	}
}

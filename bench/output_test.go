package bench

import (
	"io"
	"math"
	"regexp"
	"strconv"
	"strings"
	"testing"
	"time"
	"unicode/utf8"

	"github.com/stretchr/testify/assert"

	"github.com/tandem/tandem/bench/internal/render"
	"github.com/tandem/tandem/bench/internal/workloads"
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

func costing(name string, ns float64) Result {
	r := Result{Approach: name}
	for round := range defaultRounds {
		for _, s := range []*Stat{&r.Cost, &r.P50, &r.P99, &r.Allocs, &r.Throughput} {
			s.add(ns * (1 + float64(round)/1000))
		}
		r.Contention.add(1)
	}
	return r
}

func comparing(work time.Duration, results ...Result) Comparison {
	return Comparison{Workload: "job", Unit: render.TimeUnit, Axes: []Axis{Work}, Params: Params{Work: work}, Results: results}
}

func reporting(all ...Comparison) *Report {
	return &Report{Version: 1, Rounds: defaultRounds, Duration: time.Second, Comparisons: all}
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
			if w.focus == workloads.OnShares {
				c.Results[i].LeastShare.add(1)
			}
		}
		report.Comparisons = append(report.Comparisons, c)
	}
	return report
}

func TestAFirstRunHasOneRowAndItsMeaningForEachWorkloadWithin100Columns(t *testing.T) {
	report := builtinReport()
	summary := written(t, report.writeSummary)
	for _, c := range report.Comparisons {
		assert.Len(t, regexp.MustCompile(`(?m)^`+c.Workload+`  .*\dx`).FindAllString(summary, -1), 1, c.Workload)
		assert.Contains(t, strings.Join(strings.Fields(summary), " "), c.About)
	}
	assert.NotContains(t, summary, "\n    ", "no row spills over")
	assert.Equal(t, 1, strings.Count(summary, "Is a transaction cheaper than a lock?"))
	assert.NotContains(t, summary, "target")
	for line := range strings.Lines(summary + written(t, report.WriteTable)) {
		assert.LessOrEqual(t, utf8.RuneCountInString(line)-1, 100, line)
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

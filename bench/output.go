package bench

import (
	"encoding/json"
	"io"

	"github.com/tandem/tandem/bench/internal/render"
	"github.com/tandem/tandem/bench/internal/settings"
)

// Verdict says where the first approach wins against all the others, where it loses
// to any, and where the rounds leave that undecided. It then names each crossover
// along a sweep, or says that there is none. It is empty if no workload compares two
// systems, or r is damaged.
//
// Two costs differ if a Mann-Whitney U test on their rounds gives p ≤ 0.01, and
// their medians are over 5% apart. That takes at least 5 rounds.
func (r *Report) Verdict() string { return r.view().Verdict() }

// WriteTable writes the report as text: a line for each approach, the lines of
// source that lose the most to contention, and the verdict.
func (r *Report) WriteTable(w io.Writer) error { return r.view().WriteTable(w) }

// WriteHTML writes the report as a page that needs no other file. It opens with a
// summary and a chart of the ratios, and plots cost and contention along each axis
// that was swept, which shows where one approach overtakes another.
func (r *Report) WriteHTML(w io.Writer) error { return r.view().WriteHTML(w) }

// WriteBenchstat writes the report in the format of go test -bench, a line for
// each round. "benchstat -filter .unit:ns/op -col /approach" sets the approaches'
// costs side by side, in a table for each workload.
func (r *Report) WriteBenchstat(w io.Writer) error { return r.view().WriteBenchstat(w) }

func (r *Report) writeSummary(w io.Writer) error { return r.view().WriteSummary(w) }

// WriteJSON writes the report as JSON, which [json.Unmarshal] reads back.
func (r *Report) WriteJSON(w io.Writer) error {
	if err := r.view().Damage(); err != nil {
		return err
	}
	encoder := json.NewEncoder(w)
	encoder.SetIndent("", "  ")
	return encoder.Encode(r)
}

// view returns r as package render takes it.
func (r *Report) view() *render.Report {
	if r == nil {
		return nil
	}
	return &render.Report{
		Version: r.Version, Machine: r.Machine, Rounds: r.Rounds, Duration: r.Duration,
		Comparisons: each(r.Comparisons, Comparison.view), Partial: r.Partial, Busy: r.Busy,
	}
}

func (c Comparison) view() render.Comparison {
	return render.Comparison{
		Workload: c.Workload, About: c.About, Question: c.Question, Params: settings.Params(c.Params), Axes: innerAxes(c.Axes),
		Unit: c.Unit, Target: c.Target, Scaling: c.Scaling, Results: each(c.Results, Result.view),
	}
}

func (r Result) view() render.Result {
	return render.Result{
		Approach: r.Approach, Cost: render.Stat(r.Cost), Throughput: render.Stat(r.Throughput),
		P50: render.Stat(r.P50), P99: render.Stat(r.P99), Allocs: render.Stat(r.Allocs),
		Conflicts: render.Stat(r.Conflicts), LeastShare: render.Stat(r.LeastShare), Contention: render.Stat(r.Contention),
		Hotspots: each(r.Hotspots, func(h Hotspot) render.Hotspot { return render.Hotspot(h) }),
	}
}

package bench

import (
	"github.com/tandem/tandem/bench/internal/settings"
	"github.com/tandem/tandem/bench/internal/workloads"
)

// Builtin returns the workloads that Tandem measures itself by. Those whose names
// begin with "crowd-" or "watched-" take over a second for each approach in each
// round, so [Main] runs them only when it is asked to.
func Builtin() []Workload { return each(workloads.All(), builtinWorkload) }

func builtinWorkload(w workloads.Workload) Workload {
	return Workload{
		Name: w.Name, About: w.About, Question: w.Question, Params: Params(w.Params),
		Axes: each(w.Axes, func(a settings.Axis) Axis { return Axis(a) }), Approaches: each(w.Approaches, builtinApproach),
		Target: w.Target, Scaling: w.Scaling, Reuse: w.Reuse, Memory: w.Memory,
		focus: w.Focus, family: w.Family, crowded: w.Crowded, showcase: Sweep{Work: w.Showcase},
	}
}

func builtinApproach(a workloads.Approach) Approach {
	approach := Approach{Name: a.Name, Setup: func(p Params) Trial { return builtinTrial(a.Setup(settings.Params(p))) }}
	if a.Adjust != nil {
		approach.Adjust = func(p *Params) { a.Adjust((*settings.Params)(p)) }
	}
	return approach
}

func builtinTrial(t workloads.Trial) Trial {
	if t.Run == nil {
		return Trial{Check: t.Check}
	}
	return Trial{Check: t.Check, Run: func(w *Worker, n int) {
		w.state.ID = w.ID // a caller may have made the Worker itself
		t.Run(&w.state, n)
	}}
}

// each converts every item. It leaves nil as nil, which JSON tells from empty.
func each[From, To any](items []From, convert func(From) To) (converted []To) {
	for _, item := range items {
		converted = append(converted, convert(item))
	}
	return converted
}

package render

import (
	"cmp"
	"slices"

	"github.com/tandem/tandem/bench/internal/settings"
)

// groupBy returns the comparisons that share each key, in the order of first appearance.
func groupBy(all []Comparison, key func(Comparison) string) (groups [][]Comparison) {
	places := map[string]int{}
	for _, c := range all {
		i, seen := places[key(c)]
		if !seen {
			i, places[key(c)], groups = len(groups), len(groups), append(groups, nil)
		}
		groups[i] = append(groups[i], c)
	}
	return groups
}

func (r *Report) byWorkload() [][]Comparison {
	return groupBy(r.Comparisons, func(c Comparison) string { return c.Workload })
}

// sweptAxes returns the axes on which one workload's comparisons differ.
func sweptAxes(all []Comparison) []settings.Axis {
	return settings.Only(settings.Axes, func(axis settings.Axis) bool {
		return slices.ContainsFunc(all, func(c Comparison) bool { return c.Params.Number(axis) != all[0].Params.Number(axis) })
	})
}

// A series is a workload's comparisons along one axis, in order.
type series struct {
	axis   settings.Axis
	others string // the settings of the other swept axes
	points []Comparison
}

// seriesOf returns every series in one workload's comparisons.
func seriesOf(all []Comparison) (found []series) {
	swept := sweptAxes(all)
	for _, axis := range swept {
		others := settings.Only(swept, func(other settings.Axis) bool { return other != axis })
		for _, points := range groupBy(all, func(c Comparison) string { return c.Params.Describe(others) }) {
			slices.SortStableFunc(points, func(a, b Comparison) int { return cmp.Compare(a.Params.Number(axis), b.Params.Number(axis)) })
			found = append(found, series{axis, points[0].Params.Describe(others), points})
		}
	}
	return found
}

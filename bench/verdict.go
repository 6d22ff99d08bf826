package bench

import (
	"fmt"
	"slices"
	"strings"
)

// tie is the factor within which two costs count as level, since medians differ
// by about that much from run to run.
const tie = 1.05

// Verdict says in a sentence where the first approach wins against the second,
// and where it loses. It is empty if no workload compares two systems.
func (r *Report) Verdict() string {
	var subjects, wins, level, losses []string
	for _, c := range r.Comparisons {
		if c.Scaling || len(c.Results) < 2 {
			continue
		}
		subjects = append(subjects, c.Results[0].Approach)
		where := c.Workload
		if swept := r.sweptAxes(c.Workload); len(swept) > 0 {
			where += " at " + c.Params.describe(swept)
		}
		where += fmt.Sprintf(" (%sx the cost of %s)", significant(c.Ratio(1)), c.Results[1].Approach)
		switch ratio := c.Ratio(1); {
		case ratio < 1/tie:
			wins = append(wins, where)
		case ratio <= tie:
			level = append(level, where)
		default:
			losses = append(losses, where)
		}
	}
	if subjects == nil {
		return ""
	}
	subject := subjects[0]
	if len(slices.Compact(subjects)) > 1 {
		subject = "The first approach"
	}
	if level != nil {
		return fmt.Sprintf("%s wins %s; is level %s; and loses %s.", subject, places(wins), places(level), places(losses))
	}
	return fmt.Sprintf("%s wins %s; and loses %s.", subject, places(wins), places(losses))
}

func places(list []string) string {
	if list == nil {
		return "nowhere"
	}
	return "on " + strings.Join(list, ", ")
}

// of returns the comparisons of one workload.
func (r *Report) of(workload string) []Comparison {
	return slices.DeleteFunc(slices.Clone(r.Comparisons), func(c Comparison) bool { return c.Workload != workload })
}

// sweptAxes returns the axes on which a workload was measured at several values.
func (r *Report) sweptAxes(workload string) []Axis {
	all := r.of(workload)
	return slices.DeleteFunc(slices.Clone(allAxes), func(axis Axis) bool {
		return !slices.ContainsFunc(all, func(c Comparison) bool { return c.Params.format(axis) != all[0].Params.format(axis) })
	})
}

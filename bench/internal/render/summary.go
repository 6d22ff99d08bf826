package render

import (
	"cmp"
	"io"
	"slices"
	"strings"

	"github.com/tandem/tandem/bench/internal/settings"
)

// A group is the comparisons under one heading of a summary: a workload that was
// swept, or else all those that answer one question.
type group struct {
	heading string
	swept   []settings.Axis
	members []Comparison
}

func (r *Report) groups() (groups []group) {
	var unswept []Comparison
	for _, all := range r.byWorkload() {
		swept := sweptAxes(all)
		if len(swept) == 0 {
			unswept = append(unswept, all...)
			continue
		}
		c := all[0]
		fixed := settings.Only(c.Axes, func(axis settings.Axis) bool { return !slices.Contains(swept, axis) })
		groups = append(groups, group{strings.TrimSpace(c.Workload + " " + c.Params.Describe(fixed)), swept, all})
	}
	// Contests come first, since they are what most readers ask about.
	rank := map[bool]int{false: 0, true: 1}
	slices.SortStableFunc(unswept, func(a, b Comparison) int {
		return cmp.Compare(rank[a.Scaling], rank[b.Scaling])
	})
	var asked []group
	for _, members := range groupBy(unswept, Comparison.question) {
		asked = append(asked, group{heading: members[0].question(), members: members})
	}
	return append(asked, groups...)
}

func (c Comparison) question() string {
	if c.Scaling {
		return cmp.Or(c.Question, "How does the cost change with size or settings?")
	}
	return cmp.Or(c.Question, "Which approach costs the least?")
}

// label returns the cells that tell c from the rest of g, and their headings.
func (g group) label(c Comparison) (headings, cells []string) {
	if len(g.swept) == 0 {
		return []string{"workload"}, []string{c.Workload}
	}
	for _, axis := range g.swept {
		headings, cells = append(headings, string(axis)), append(cells, c.Params.Format(axis))
	}
	return headings, cells
}

// rows returns a heading, and a row for each comparison. Among workloads on
// fairness, the least share takes the place of the time lost.
func (g group) rows() [][]string {
	figure, of := lostTerm.Word, func(r Result) Stat { return r.Contention }
	if slices.ContainsFunc(g.members, Comparison.hasLeastShare) {
		figure, of = leastTerm.Word, func(r Result) Stat { return r.LeastShare }
	}
	headings, _ := g.label(g.members[0])
	rows := [][]string{append(headings, g.subject(), figure, "against", "cost", figure, "ratio", "verdict")}
	for _, c := range g.members {
		cells := func(r Result) []string { return []string{r.Cost.brief(c.cost), of(r).brief(percent)} }
		other := make([]string, 4)
		if len(c.Results) > 1 {
			rival := c.Results[c.rival()]
			other = slices.Concat([]string{rival.Approach}, cells(rival), []string{times(c.ratio(c.rival()))})
		}
		_, label := g.label(c)
		rows = append(rows, slices.Concat(label, cells(c.Results[0]), other, []string{c.remark()}))
	}
	return rows
}

// notes returns what goes under each of g's rows: what the workload does, the costs
// that the row has no room for, and what would decide it.
func (g group) notes() map[int][]string {
	notes := map[int][]string{}
	for i, c := range g.members {
		about := c.About
		if len(g.swept) > 0 {
			about = "" // it is under the heading
		}
		notes[i+1] = c.notes(about, c.otherCosts())
	}
	return notes
}

// notes returns those given, and what else c's figures call for, leaving out the empty.
func (c Comparison) notes(given ...string) []string {
	return slices.DeleteFunc(append(given, c.worstRound(), c.advice()), func(note string) bool { return note == "" })
}

// others returns the results other than the first and its rival.
func (c Comparison) others() []Result {
	if len(c.Results) < 3 {
		return nil
	}
	return slices.Concat(c.Results[1:c.rival()], c.Results[c.rival()+1:])
}

func (c Comparison) otherCosts() string {
	var costs []string
	for _, r := range c.others() {
		costs = append(costs, r.Approach+" "+r.Cost.brief(c.cost))
	}
	if costs == nil {
		return ""
	}
	return "also: " + strings.Join(costs, "; ")
}

// worstRound tells of a round that misses a target which the median meets, as one that collapsed would.
func (c Comparison) worstRound() string {
	if c.Target <= 0 || len(c.Results) < 2 {
		return ""
	}
	worst := c.Results[0].Cost.Max / c.Results[1].Cost.Median
	if c.ratio(1) <= c.Target && worst > c.Target {
		return "its worst round misses the target, at " + times(worst)
	}
	return ""
}

// subject heads the first approach's cost: with its name, if all of g agree on that.
func (g group) subject() string {
	name := g.members[0].Results[0].Approach
	if slices.ContainsFunc(g.members, func(c Comparison) bool { return c.Results[0].Approach != name }) {
		return "cost"
	}
	return name
}

// remark is c's outcome, with what else a reader of one line needs to know.
func (c Comparison) remark() string {
	var parts []string
	if c.contested() {
		parts = append(parts, string(c.outcome()))
	}
	if c.beatsBaselineOnly() {
		parts = append(parts, "beats "+c.Results[1].Approach)
	}
	parts = append(parts, map[string]string{WaitUnit: "p99 wait", MemoryUnit: "memory"}[c.Unit], c.target())
	return strings.Join(slices.DeleteFunc(parts, func(part string) bool { return part == "" }), "; ")
}

var summaryTerms = []term{
	{"cost", "the time for one operation, unless the verdict names another measure; less is better"},
	{"against", "the best other approach, or the same one at another size or setting"},
	lostTerm, leastTerm,
	{"ratio", "the first cost over the second: below 1x, the first is the cheaper"},
	{"verdict", "undecided unless the rounds differ significantly (U test, p ≤ 0.01) and by over 5%"},
}

// FewWorkloads is the most for which a summary has room to say where time is lost.
const FewWorkloads = 3

// WriteSummary writes a row for each comparison, and the verdict.
func (r *Report) WriteSummary(w io.Writer) error {
	if err := r.Damage(); err != nil {
		return err
	}
	t := r.heading()
	for _, g := range r.groups() {
		t.gap()
		t.say(g.heading)
		if about := g.members[0].About; len(g.swept) > 0 && about != "" {
			t.hang("  ", about)
		}
		t.table(g.rows(), g.notes())
	}
	if workloads := r.byWorkload(); len(workloads) <= FewWorkloads {
		for _, all := range workloads {
			lines := linesToBlame(all)
			if lines != nil {
				t.gap()
				t.say("Where does " + all[0].Workload + " lose time?")
			}
			for _, line := range lines {
				t.hang("  ", line)
			}
		}
	}
	r.conclude(t, summaryTerms)
	return t.writeTo(w)
}

// linesToBlame returns each approach's worst lines in one workload, at the setting at which it lost the most.
func linesToBlame(all []Comparison) (lines []string) {
	for i := range all[0].Results {
		blamed := slices.DeleteFunc(slices.Clone(all), func(c Comparison) bool { return c.Results[i].worstLines(1) == nil })
		if len(blamed) == 0 {
			continue
		}
		worst := slices.MaxFunc(blamed, func(a, b Comparison) int {
			return cmp.Compare(a.Results[i].Contention.Median, b.Results[i].Contention.Median)
		})
		for _, line := range worst.Results[i].worstLines(2) {
			if swept := sweptAxes(all); len(swept) > 0 {
				line += " (" + worst.Params.Describe(swept) + ")"
			}
			lines = append(lines, line)
		}
	}
	return lines
}

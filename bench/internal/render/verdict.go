package render

import (
	"fmt"
	"slices"
	"strings"

	"github.com/aclements/go-moremath/stats"

	"github.com/tandem/tandem/bench/internal/settings"
)

// An outcome is how the first approach fares against another.
type outcome string

const (
	wins      outcome = "wins"
	undecided outcome = "undecided"
	loses     outcome = "loses"
)

const (
	// alpha is the chance of calling two identical approaches different. It is below
	// the usual 0.05, since one run makes dozens of comparisons.
	alpha = 0.01
	// leastRounds is the fewest with which the test can reach alpha.
	leastRounds = 5
	// tie is the factor within which costs are never told apart. Where code and data
	// happen to lie moves them by about that much, alike in every round.
	tie = 1.05
)

// against judges the first approach against Results[i], by the Mann-Whitney U test
// on their rounds. The implementation is benchstat's.
func (c Comparison) against(i int) outcome {
	if c.Unit != MemoryUnit { // which is exact
		test, err := stats.MannWhitneyUTest(c.Results[0].Cost.Samples, c.Results[i].Cost.Samples, stats.LocationDiffers)
		if err != nil || test.P > alpha { // it fails if all samples are equal
			return undecided
		}
	}
	switch ratio := c.ratio(i); {
	case ratio < 1/tie:
		return wins
	case ratio > tie:
		return loses
	}
	return undecided
}

// contested reports whether c has a verdict.
func (c Comparison) contested() bool { return !c.Scaling && len(c.Results) > 1 }

// rival returns the index of the result to set beside the first: the cheapest of
// the others in a contest, and else the baseline. There must be one.
func (c Comparison) rival() int {
	best := 1
	for i := 2; i < len(c.Results) && !c.Scaling; i++ {
		if c.Results[i].Cost.Median < c.Results[best].Cost.Median {
			best = i
		}
	}
	return best
}

// outcome is a win only against all the others, and a loss against any.
func (c Comparison) outcome() outcome {
	overall := wins
	for i := 1; i < len(c.Results); i++ {
		switch c.against(i) {
		case loses:
			return loses
		case undecided:
			overall = undecided
		}
	}
	return overall
}

// beatsBaselineOnly reports a win against the second approach that is no win overall.
func (c Comparison) beatsBaselineOnly() bool {
	return c.contested() && c.against(1) == wins && c.outcome() != wins
}

// Verdict returns the findings as one paragraph, or "" if r is damaged.
func (r *Report) Verdict() string {
	if r.Damage() != nil {
		return ""
	}
	return strings.Join(r.findings(), " ")
}

// findings are the sentences of the verdict.
func (r *Report) findings() []string {
	contests := slices.DeleteFunc(r.byWorkload(), func(all []Comparison) bool { return !all[0].contested() })
	if len(contests) == 0 {
		return nil
	}
	sentences := []string{tally(contests)}
	for _, all := range contests {
		if c := all[0]; len(all) == 1 && c.beatsBaselineOnly() {
			sentences = append(sentences, fmt.Sprintf("On %s it beats %s (%s), but not every other approach.", c.Workload, c.Results[1].Approach, times(c.ratio(1))))
		}
	}
	sentences = append(sentences, crossovers(contests)...)
	if r.Rounds < leastRounds && slices.ContainsFunc(contests, func(all []Comparison) bool { return all[0].Unit != MemoryUnit }) {
		sentences = append(sentences, fmt.Sprintf("A verdict on time takes at least %d rounds.", leastRounds))
	}
	return sentences
}

// tally says where the first approach has each outcome. A contest is all the
// comparisons of one workload.
func tally(contests [][]Comparison) string {
	var subjects []string
	places := map[outcome][]string{}
	for _, all := range contests {
		if name := all[0].Results[0].Approach; !slices.Contains(subjects, name) {
			subjects = append(subjects, name)
		}
		for _, alike := range groupBy(all, func(c Comparison) string { return string(c.outcome()) }) {
			o := alike[0].outcome()
			places[o] = append(places[o], place(alike, all))
		}
	}
	sentence := subjects[0]
	if len(subjects) > 1 {
		sentence = "The first approach (" + strings.Join(subjects, ", ") + ")"
	}
	sentence += " wins " + listed(places[wins])
	if places[undecided] != nil {
		sentence += "; is undecided " + listed(places[undecided])
	}
	return sentence + "; and loses " + listed(places[loses]) + "."
}

// place names some of all the comparisons of a workload.
func place(some, all []Comparison) string {
	c := some[0]
	if len(some) > 1 {
		return fmt.Sprintf("%s at %d of %d settings", c.Workload, len(some), len(all))
	}
	where := c.Workload
	if swept := sweptAxes(all); len(swept) > 0 {
		where += " at " + c.Params.Describe(swept)
	}
	return fmt.Sprintf("%s (%s the cost of %s)", where, times(c.ratio(c.rival())), c.Results[c.rival()].Approach)
}

// maxPlaces keeps the verdict short. The table has the rest.
const maxPlaces = 3

func listed(places []string) string {
	switch {
	case places == nil:
		return "nowhere"
	case len(places) > maxPlaces:
		return fmt.Sprintf("on %d workloads", len(places))
	}
	return "on " + strings.Join(places, ", ")
}

// crossovers names those of all the sweeps, and the workloads whose sweep shows none.
func crossovers(contests [][]Comparison) (sentences []string) {
	var without []string
	for _, all := range contests {
		series, before := seriesOf(all), len(sentences)
		for _, s := range series {
			sentences = append(sentences, s.crossovers()...)
		}
		if len(series) > 0 && len(sentences) == before {
			without = append(without, all[0].Workload)
		}
	}
	if without != nil {
		sentences = append(sentences, "The sweep shows no crossover "+listed(without)+".")
	}
	return sentences
}

// crossovers names each stretch over which a win against some approach turns into
// a loss, or the reverse. Undecided points widen the stretch.
func (s series) crossovers() (sentences []string) {
	first := s.points[0]
	where := first.Workload
	if s.others != "" {
		where += " at " + s.others
	}
	for i := 1; i < len(first.Results); i++ {
		decided := slices.DeleteFunc(slices.Clone(s.points), func(c Comparison) bool { return c.against(i) == undecided })
		for j := 1; j < len(decided); j++ {
			if from, to := decided[j-1], decided[j]; from.against(i) != to.against(i) {
				sentences = append(sentences, fmt.Sprintf("Crossover on %s: against %s, %s %s at %s and %s at %s.",
					where, first.Results[i].Approach, first.Results[0].Approach,
					from.against(i), from.Params.Describe([]settings.Axis{s.axis}), to.against(i), to.Params.Describe([]settings.Axis{s.axis})))
			}
		}
	}
	return sentences
}

// advice says what would decide c, if it is undecided.
func (c Comparison) advice() string {
	if !c.contested() || c.outcome() != undecided {
		return ""
	}
	open := c.rival()
	for i := 1; c.against(open) != undecided; i++ { // the cheapest may be beaten, and a noisier one not
		open = i
	}
	switch ratio := c.ratio(open); {
	case c.Unit != MemoryUnit && len(c.Results[0].Cost.Samples) < leastRounds:
		return fmt.Sprintf("undecided: too few rounds; it takes -rounds %d or more", leastRounds)
	case ratio < 1/tie || ratio > tie:
		return "undecided: the rounds vary too much; a longer -duration or more -rounds would decide it"
	case c.Unit == MemoryUnit:
		return "undecided: within 5%, which counts as level; only other settings could decide it"
	}
	return "undecided: within 5%, which counts as level; if a longer -duration agrees, they cost the same"
}

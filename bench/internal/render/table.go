package render

import (
	"fmt"
	"io"
	"slices"
	"strings"
)

// WriteTable writes every figure of every approach, and the verdict.
func (r *Report) WriteTable(w io.Writer) error {
	if err := r.Damage(); err != nil {
		return err
	}
	t := r.heading()
	for _, c := range r.Comparisons {
		t.gap()
		t.say(c.Title())
		if c.About != "" {
			t.hang("  ", c.About)
		}
		t.table(c.details(), nil)
		if advice := c.advice(); advice != "" {
			t.hang("  ", advice)
		}
		for _, line := range c.worstLines(MaxHotspots) {
			t.hang("  ", line)
		}
	}
	r.conclude(t, detailTerms)
	return t.writeTo(w)
}

// warnings are what a reader must know before any figure.
func (r *Report) warnings() (warnings []string) {
	if r.Partial {
		warnings = append(warnings, "PARTIAL: the run was interrupted or failed, so comparisons are missing.")
	}
	if r.Busy {
		warnings = append(warnings, "WARNING: the machine was busy with other work, so these figures may be far off. Measure again when it is quiet.")
	}
	return warnings
}

// footnote explains a time lost that is missing, if one is.
func (r *Report) footnote() string {
	if slices.ContainsFunc(r.Comparisons, func(c Comparison) bool {
		return c.Unit != MemoryUnit && !slices.ContainsFunc(c.Results, func(r Result) bool { return len(r.Contention.Samples) > 0 })
	}) {
		return "Time lost is left out where goroutines queue for cores, since it would not compare, and while the program runs stmprof itself."
	}
	return ""
}

func (r *Report) heading() *text {
	t := new(text)
	t.say(r.Machine)
	t.say(r.method())
	for _, warning := range r.warnings() {
		t.say(warning)
	}
	return t
}

func (r *Report) method() string {
	if r.Rounds == 1 {
		return fmt.Sprintf("One round of %v.", r.Duration)
	}
	return fmt.Sprintf("Medians of %d rounds of %v.", r.Rounds, r.Duration)
}

// A term explains a word of the tables.
type term struct{ Word, Meaning string }

var (
	lostTerm  = term{"lost", "the share of time lost to waiting for locks or rerunning transactions; not to spinning"}
	leastTerm = term{"least", "the least share: the turns of the least-served goroutine, as a share of the mean"}

	detailTerms = []term{
		{"cost", "elapsed time over all goroutines' operations, or memory, or a wait; ± half the range"},
		{"p50, p99", "the median and the 99th percentile of single operations"},
		{"allocs", "heap allocations for each operation"},
		{"conflicts", "the share of transactions' runs that were thrown away"},
		lostTerm, leastTerm,
		{"relative", "this row's cost over the first row's"},
	}
)

// hasLeastShare reports whether c is of a workload on fairness.
func (c Comparison) hasLeastShare() bool { return len(c.Results[0].LeastShare.Samples) > 0 }

// conclude adds the verdict, and those of the terms that t has used.
func (r *Report) conclude(t *text, terms []term) {
	if len(r.Comparisons) == 0 {
		return
	}
	page := strings.Join(t.lines, " \n")
	t.gap()
	for _, term := range terms {
		if word, _, _ := strings.Cut(term.Word, ","); strings.Contains(page, "  "+word+" ") {
			t.hang(fmt.Sprintf("%-11s", term.Word), term.Meaning)
		}
	}
	if footnote := r.footnote(); footnote != "" {
		t.say(footnote)
	}
	for i, sentence := range r.findings() {
		if i == 0 {
			t.gap()
		}
		t.say(sentence)
	}
}

// details returns a heading, and a row for each approach.
func (c Comparison) details() [][]string {
	rows := [][]string{{"approach", "cost", "relative", "lost", "least", "ops/s", "p50", "p99", "allocs", "conflicts", ""}}
	for i, r := range c.Results {
		relative, note := "", ""
		if len(c.Results) > 1 {
			relative = times(1 / c.ratio(i))
		}
		if i == 0 {
			note = c.target()
		}
		rows = append(rows, []string{
			r.Approach, r.Cost.format(c.cost), relative, r.Contention.brief(percent), r.LeastShare.brief(percent), r.Throughput.brief(count),
			r.P50.brief(duration), r.P99.brief(duration), r.Allocs.brief(hundredths), r.Conflicts.brief(finePercent), note,
		})
	}
	return withoutEmptyColumns(rows)
}

// worstLines says where each approach lost its time, in at most so many lines each.
func (c Comparison) worstLines(most int) (lines []string) {
	for _, r := range c.Results {
		lines = slices.Concat(lines, r.worstLines(most))
	}
	return lines
}

func (r Result) worstLines(most int) (lines []string) {
	for _, h := range r.Hotspots[:min(most, len(r.Hotspots))] {
		share, of := h.Share*r.Contention.Median, ""
		if len(r.Contention.Samples) == 0 {
			share, of = h.Share, " of its loss"
		}
		if share >= Negligible {
			lines = append(lines, fmt.Sprintf("%s: %s%s, %s", r.Approach, percent(share), of, h.describe()))
		}
	}
	return lines
}

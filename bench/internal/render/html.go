package render

import (
	"bytes"
	_ "embed"
	"fmt"
	"html/template"
	"io"
	"math"
	"slices"
	"strings"

	"github.com/tandem/tandem/bench/internal/settings"
)

//go:embed report.html.tmpl
var pageTemplate string

// These are what the template shows.
type (
	page struct {
		Machine, Method, Footnote string
		Warnings, Findings        []string
		Reach, InverseReach       string // the ratios at the ends of the bars' axis
		Groups                    []pageGroup
		Terms, DetailTerms        []term
		Sections                  []pageSection
	}
	pageGroup struct {
		Heading string
		Swept   bool
		Rows    []pageRow
	}
	pageRow struct {
		Section              int
		Label, Ratio, Remark string
		Outcome              outcome
		First                pageSide
		Others               []pageSide // the rival first
		Notes                []string
		BarLeft, BarWidth    float64 // in percent
	}
	pageSide    struct{ Name, Cost, Lost, Least string }
	pageSection struct {
		Name, About string
		Blame       []string
		Legend      []pageKey
		Figures     []pageFigure
		Tables      []pageTable
	}
	pageKey    struct{ Name, Colour string }
	pageFigure struct {
		Caption string
		Chart   template.HTML
	}
	pageTable struct {
		Settings string
		Rows     [][]string
		Lines    []string
	}
)

// WriteHTML writes a page that needs no other file.
func (r *Report) WriteHTML(w io.Writer) error {
	if err := r.Damage(); err != nil {
		return err
	}
	reach := r.reach()
	p := page{
		Machine: r.Machine, Method: r.method(), Footnote: r.footnote(), Warnings: r.warnings(), Findings: r.findings(),
		Terms: r.needed(summaryTerms), DetailTerms: r.needed(detailTerms),
		Reach: fmt.Sprintf("%gx", reach), InverseReach: fmt.Sprintf("1/%gx", reach),
	}
	for _, all := range r.byWorkload() {
		s, err := newSection(all)
		if err != nil {
			return fmt.Errorf("bench: charting %q: %w", s.Name, err)
		}
		p.Sections = append(p.Sections, s)
	}
	for _, g := range r.groups() {
		shown := pageGroup{Heading: g.heading, Swept: len(g.swept) > 0}
		for _, c := range g.members {
			row := newRow(c, g.swept, reach)
			row.Section = slices.IndexFunc(p.Sections, func(s pageSection) bool { return s.Name == c.Workload })
			shown.Rows = append(shown.Rows, row)
		}
		p.Groups = append(p.Groups, shown)
	}
	var whole bytes.Buffer
	if err := template.Must(template.New("report").Parse(pageTemplate)).Execute(&whole, p); err != nil {
		return err
	}
	_, err := whole.WriteTo(w)
	return err
}

// needed leaves out the term that only workloads on fairness use, if r has none.
func (r *Report) needed(terms []term) []term {
	fairness := slices.ContainsFunc(r.Comparisons, Comparison.hasLeastShare)
	return slices.DeleteFunc(slices.Clone(terms), func(t term) bool { return t == leastTerm && !fairness })
}

// reach returns the least power of two within which every ratio lies, either way of 1.
func (r *Report) reach() float64 {
	doublings := 1.0
	for _, c := range r.Comparisons {
		if d, ok := c.doublings(); ok {
			doublings = max(doublings, math.Ceil(math.Abs(d)))
		}
	}
	return math.Exp2(doublings)
}

// doublings returns the logarithm of c's ratio, if it has one.
func (c Comparison) doublings() (float64, bool) {
	if len(c.Results) < 2 {
		return 0, false
	}
	d := math.Log2(c.ratio(c.rival()))
	return d, !math.IsNaN(d) && !math.IsInf(d, 0)
}

func newRow(c Comparison, swept []settings.Axis, reach float64) pageRow {
	side := func(r Result) pageSide {
		return pageSide{r.Approach, r.Cost.brief(c.cost), r.Contention.brief(percent), r.LeastShare.brief(percent)}
	}
	row := pageRow{Label: c.Workload, Remark: c.remark(), First: side(c.Results[0])}
	about := c.About
	if len(swept) > 0 {
		row.Label, about = c.Params.Describe(swept), ""
	}
	row.Notes = c.notes(about)
	if len(c.Results) > 1 {
		row.Others, row.Ratio = []pageSide{side(c.Results[c.rival()])}, times(c.ratio(c.rival()))
	}
	for _, r := range c.others() {
		row.Others = append(row.Others, side(r))
	}
	if c.contested() {
		row.Outcome = c.outcome()
	}
	if d, ok := c.doublings(); ok {
		length := math.Round(500*d/math.Log2(reach)) / 10
		row.BarLeft, row.BarWidth = 50+min(0, length), math.Abs(length)
	}
	return row
}

func newSection(all []Comparison) (pageSection, error) {
	first := all[0]
	s := pageSection{Name: first.Workload, About: first.About, Blame: linesToBlame(all)}
	for i, r := range first.Results {
		s.Legend = append(s.Legend, pageKey{r.Approach, colourOf(i)})
	}
	for _, c := range all {
		s.Tables = append(s.Tables, pageTable{c.Params.Describe(c.Axes), c.details(), c.worstLines(MaxHotspots)})
	}
	for _, along := range seriesOf(all) {
		add := func(what string, y scale, figure func(Result) Stat) error {
			if y.logarithmic {
				what += " (log scale)"
			}
			chart, err := along.chart(y, figure)
			if chart != "" {
				s.Figures = append(s.Figures, pageFigure{strings.TrimSuffix(what+", "+along.others, ", "), chart})
			}
			return err
		}
		if err := add(first.measure(), along.costScale(), func(r Result) Stat { return r.Cost }); err != nil {
			return s, err
		}
		if err := add("time lost to contention", shareScale, func(r Result) Stat { return r.Contention }); err != nil {
			return s, err
		}
	}
	return s, nil
}

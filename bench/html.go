package bench

import (
	_ "embed"
	"html/template"
	"io"
	"slices"
)

//go:embed report.html.tmpl
var pageTemplate string

type section struct {
	Name, About string
	Charts      []template.HTML
	Rows        [][]string
}

// WriteHTML writes the report as a page that needs no other file. It charts each
// axis that was swept, which shows where one approach overtakes another.
func (r *Report) WriteHTML(w io.Writer) error {
	var sections []section
	for _, c := range r.Comparisons {
		if slices.ContainsFunc(sections, func(s section) bool { return s.Name == c.Workload }) {
			continue
		}
		s, err := r.section(c.Workload)
		if err != nil {
			return err
		}
		sections = append(sections, s)
	}
	page, err := template.New("report").Parse(pageTemplate)
	if err != nil {
		return err
	}
	return page.Execute(w, struct {
		Machine, Method, Verdict string
		Columns                  []string
		Sections                 []section
	}{r.Machine, r.method(), r.Verdict(), columns, sections})
}

func (r *Report) section(workload string) (section, error) {
	all, swept := r.of(workload), r.sweptAxes(workload)
	s := section{Name: workload, About: all[0].About}
	for _, c := range all {
		for i := range c.Results {
			settings := ""
			if i == 0 {
				settings = c.Params.describe(c.Axes)
			}
			s.Rows = append(s.Rows, append([]string{settings}, c.cells(i)...))
		}
	}
	var err error
	s.Charts, err = charts(all, swept)
	return s, err
}

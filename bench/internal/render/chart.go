package render

import (
	"html/template"
	"math"
	"slices"

	"github.com/go-analyze/charts"
)

// palette is Okabe and Ito's, whose colours the colour-blind can tell apart.
var palette = []string{"#0072b2", "#e69f00", "#009e73", "#cc79a7", "#d55e00", "#56b4e9"}

func colourOf(approach int) string { return palette[approach%len(palette)] }

// A scale maps figures onto a chart's vertical axis.
type scale struct {
	bottom, top float64 // after place
	steps       int
	logarithmic bool
	label       func(float64) string
}

func (s scale) place(x float64) float64 {
	if s.logarithmic {
		return math.Log10(x)
	}
	return x
}

func (s scale) tick(y float64) string {
	if s.logarithmic {
		y = math.Pow(10, math.Round(y))
	}
	return s.label(y)
}

// shareScale is the same for all charts of contention, so that they compare.
var shareScale = scale{top: 1, steps: 4, label: percent}

// costScale has round ticks. It is logarithmic where a linear one would flatten the cheap end.
func (s series) costScale() scale {
	least, most := math.Inf(1), 0.0
	for _, c := range s.points {
		for _, r := range c.Results {
			least, most = min(least, r.Cost.Min, r.Cost.Median), max(most, r.Cost.Max, r.Cost.Median)
		}
	}
	label := s.points[0].cost
	if least > 0 && most > 20*least {
		bottom, top := math.Floor(math.Log10(least)), math.Ceil(math.Log10(most))
		return scale{bottom, top, int(top - bottom), true, label}
	}
	most = max(most, 1)
	step := math.Pow(10, math.Floor(math.Log10(most))-1)
	for _, factor := range []float64{2, 2.5, 2, 2} {
		if most/step > 6 {
			step *= factor
		}
	}
	steps := math.Ceil(most / step)
	return scale{0, steps * step, int(steps), false, label}
}

// chart draws one figure of each approach along s: the median, between faint lines
// for the least and the greatest round. It spaces the points evenly, since sweeps
// tend to be geometric and to include 0. It returns "" if there is nothing to draw.
//
// The result is safe as HTML because it holds no text of a user's. The legend is
// the page's, where long names can wrap.
func (s series) chart(y scale, figure func(Result) Stat) (template.HTML, error) {
	if !slices.ContainsFunc(s.points[0].Results, func(r Result) bool { return len(figure(r).Samples) > 0 }) {
		return "", nil
	}
	var lines charts.LineSeriesList
	var colours []charts.Color
	add := func(opacity uint8, symbol charts.SymbolShape, value func(Stat) float64) {
		for i := range s.points[0].Results {
			line := charts.LineSeries{Symbol: charts.Symbol{Shape: symbol}}
			for _, c := range s.points {
				at := charts.GetNullValue()
				if stat := figure(c.Results[i]); len(stat.Samples) > 0 {
					at = min(y.top, y.place(value(stat)))
				}
				line.Values = append(line.Values, at)
			}
			lines, colours = append(lines, line), append(colours, charts.ColorFromHex(colourOf(i)).WithAlpha(opacity))
		}
	}
	add(45, charts.SymbolNone, func(s Stat) float64 { return s.Min })
	add(45, charts.SymbolNone, func(s Stat) float64 { return s.Max })
	add(255, charts.SymbolDot, func(s Stat) float64 { return s.Median })

	font := charts.FontStyle{FontSize: 9.5}
	o := charts.NewLineChartOptionWithSeries(lines)
	o.Theme, o.Padding = charts.GetTheme(charts.ThemeLight).WithSeriesColors(colours), charts.NewBox(6, 12, 12, 6)
	o.Legend.Show = new(false)
	o.XAxis = charts.XAxisOption{Title: string(s.axis), TitleFontStyle: font, LabelFontStyle: font}
	for _, c := range s.points {
		o.XAxis.Labels = append(o.XAxis.Labels, c.Params.Format(s.axis))
	}
	o.YAxis = []charts.YAxisOption{{Min: &y.bottom, Max: &y.top, LabelCount: y.steps + 1, ValueFormatter: y.tick, LabelFontStyle: font}}
	painter := charts.NewPainter(charts.PainterOptions{OutputFormat: charts.ChartOutputSVG, Width: 380, Height: 250})
	if err := painter.LineChart(o); err != nil {
		return "", err
	}
	svg, err := painter.Bytes()
	return template.HTML(svg), err
}

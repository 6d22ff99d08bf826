package bench

import (
	"cmp"
	"html/template"
	"image/color"
	"math"
	"slices"
	"strings"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/plotutil"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
	"gonum.org/v1/plot/vg/vgsvg"
)

// palette is Okabe and Ito's, whose colours the colour-blind can tell apart.
var palette = []color.RGBA{{0, 114, 178, 255}, {230, 159, 0, 255}, {0, 158, 115, 255}, {204, 121, 167, 255}, {213, 94, 0, 255}, {86, 180, 233, 255}}

// charts draws one workload's comparisons: as bars if nothing was swept, and else
// as lines along each swept axis, for each setting of the others.
func charts(all []Comparison, swept []Axis) (drawn []template.HTML, err error) {
	if len(swept) == 0 {
		chart, err := barChart(all[0])
		return []template.HTML{chart}, err
	}
	for i, axis := range swept {
		others := slices.Concat(swept[:i], swept[i+1:])
		var titles []string
		series := map[string][]Comparison{}
		for _, c := range all {
			title := c.Params.describe(others)
			if series[title] == nil {
				titles = append(titles, title)
			}
			series[title] = append(series[title], c)
		}
		for _, title := range titles {
			chart, err := lineChart(title, axis, series[title])
			if err != nil {
				return nil, err
			}
			drawn = append(drawn, chart)
		}
	}
	return drawn, nil
}

func barChart(c Comparison) (template.HTML, error) {
	p := newPlot()
	var names []string
	for i, r := range slices.Backward(c.Results) {
		bar, err := plotter.NewBarChart(plotter.Values{r.Cost.Median}, 14)
		if err != nil {
			return "", err
		}
		bar.Horizontal, bar.XMin, bar.Color, bar.LineStyle.Width = true, float64(len(names)), palette[i%len(palette)], 0
		p.Add(bar)
		names = append(names, r.Approach)
	}
	p.NominalY(names...)
	p.X.Label.Text, p.X.Tick.Marker = c.Unit+" (less is better)", plot.TickerFunc(roundTicks)
	return inline(p, 420, vg.Length(45+20*len(names)))
}

// lineChart spaces the values evenly, since sweeps tend to be geometric and to include 0.
func lineChart(title string, axis Axis, points []Comparison) (template.HTML, error) {
	slices.SortStableFunc(points, func(a, b Comparison) int { return cmp.Compare(a.Params.number(axis), b.Params.number(axis)) })
	p := newPlot()
	p.Title.Text, p.X.Label.Text, p.Y.Label.Text = title, string(axis), points[0].Unit+" (less is better)"
	p.Y.Tick.Marker = plot.TickerFunc(roundTicks)
	p.Add(plotter.NewGrid())
	for i, r := range points[0].Results {
		var spread struct {
			plotter.XYs
			plotter.YErrors
		}
		for x, c := range points {
			cost := c.Results[i].Cost
			spread.XYs = append(spread.XYs, plotter.XY{X: float64(x), Y: cost.Median})
			spread.YErrors = append(spread.YErrors, struct{ Low, High float64 }{cost.Median - cost.Min, cost.Max - cost.Median})
		}
		line, marks, err := plotter.NewLinePoints(spread)
		if err != nil {
			return "", err
		}
		bars, err := plotter.NewYErrorBars(spread)
		if err != nil {
			return "", err
		}
		colour := palette[i%len(palette)]
		line.Color, marks.Color, bars.Color, marks.Shape, line.Width = colour, colour, colour, plotutil.Shape(i), 1.5
		p.Add(line, marks, bars)
		p.Legend.Add(r.Approach, line, marks)
	}
	var labels []string
	for _, c := range points {
		labels = append(labels, c.Params.format(axis))
	}
	p.NominalX(labels...)
	// The room above the lines is the legend's.
	p.Y.Min, p.Y.Max, p.Legend.Top, p.Legend.Left = 0, p.Y.Max*(1+0.08*float64(len(points[0].Results))), true, true
	return inline(p, 430, 280)
}

// roundTicks labels 3 to 8 round numbers from 0, where the default may label two.
func roundTicks(_, top float64) (ticks []plot.Tick) {
	step := math.Pow(10, math.Floor(math.Log10(top))-1)
	for _, factor := range []float64{2, 2.5, 2, 2} {
		if top/step > 7 {
			step *= factor
		}
	}
	for i := 0.0; i <= 7 && i*step <= top; i++ {
		ticks = append(ticks, plot.Tick{Value: i * step, Label: count(i * step)})
	}
	return ticks
}

func newPlot() *plot.Plot {
	p := plot.New()
	for _, style := range []*draw.TextStyle{&p.Title.TextStyle, &p.Legend.TextStyle, &p.X.Label.TextStyle, &p.Y.Label.TextStyle, &p.X.Tick.Label, &p.Y.Tick.Label} {
		style.Font.Variant, style.Font.Size = "Sans", 10
	}
	return p
}

// inline returns p as an svg element. It is safe as HTML because vgsvg escapes text.
func inline(p *plot.Plot, width, height vg.Length) (template.HTML, error) {
	canvas := vgsvg.New(width, height)
	p.Draw(draw.Crop(draw.New(canvas), 2, -12, 2, -4))
	var file strings.Builder
	_, err := canvas.WriteTo(&file)
	_, element, _ := strings.Cut(file.String(), "<svg")
	return template.HTML("<svg" + element), err
}

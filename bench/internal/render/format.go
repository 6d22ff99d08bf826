package render

import (
	"fmt"
	"math"
	"path"
	"strconv"
	"strings"
)

// format returns the median with its spread, unless that is too small to show.
func (s Stat) format(number func(float64) string) string {
	median := s.brief(number)
	if median == "" || number(s.Min) == number(s.Max) || median == number(0) {
		return median
	}
	return fmt.Sprintf("%s ±%.0f%%", median, 50*(s.Max-s.Min)/s.Median)
}

// brief returns the median, if there is one.
func (s Stat) brief(number func(float64) string) string {
	if len(s.Samples) == 0 {
		return ""
	}
	return number(s.Median)
}

// significant returns x to three figures, without an exponent.
func significant(x float64) string {
	decimals := 0
	if x > 0 && x < 100 {
		decimals = min(6, 2-int(math.Floor(math.Log10(x))))
	}
	return strconv.FormatFloat(x, 'f', decimals, 64)
}

func scaled(x float64, units ...string) string {
	for ; x >= 999.5 && len(units) > 1; x /= 1000 {
		units = units[1:]
	}
	return significant(x) + units[0]
}

func duration(ns float64) string { return scaled(ns, " ns", " µs", " ms", " s") }
func size(bytes float64) string  { return scaled(bytes, " B", " kB", " MB", " GB") }
func count(n float64) string     { return scaled(n, "", "k", "M", "G") }

func percent(share float64) string { return fmt.Sprintf("%.0f%%", 100*share) }

// finePercent is for shares that matter even when they are small.
func finePercent(share float64) string { return hundredths(100*share) + "%" }

func hundredths(x float64) string { return strconv.FormatFloat(math.Round(x*100)/100, 'f', -1, 64) }

func times(ratio float64) string {
	if math.IsNaN(ratio) || math.IsInf(ratio, 0) { // the other cost is 0
		return "n/a"
	}
	return significant(ratio) + "x"
}

// cost formats a figure in c's unit.
func (c Comparison) cost(x float64) string {
	if c.Unit == MemoryUnit {
		return size(x)
	}
	return duration(x)
}

// measure says in words what c's cost is.
func (c Comparison) measure() string {
	return map[string]string{TimeUnit: "time for each operation", MemoryUnit: "memory for each item", WaitUnit: "99th-percentile wait"}[c.Unit]
}

// target says whether c meets its target, if it has one.
func (c Comparison) target() string {
	switch {
	case c.Target <= 0 || len(c.Results) < 2:
		return ""
	case c.ratio(1) <= c.Target:
		return fmt.Sprintf("target ≤ %gx met", c.Target)
	}
	return fmt.Sprintf("target ≤ %gx MISSED", c.Target)
}

func (h Hotspot) describe() string {
	folder, file := path.Split(h.Site)
	site := path.Join(path.Base(folder), file)
	switch {
	case h.Cause == LockCause:
		return "waiting for the lock released at " + site
	case h.Variable != "":
		return "conflicts on " + h.Variable + " at " + site
	}
	return "conflicts at " + site
}

// Printable spells out the characters of a user's text that would break a line or
// a column, or command a terminal.
func Printable(text string) string {
	var safe strings.Builder
	for _, r := range text {
		if strconv.IsGraphic(r) {
			safe.WriteRune(r)
		} else {
			safe.WriteString(strings.Trim(strconv.QuoteRune(r), "'"))
		}
	}
	return safe.String()
}

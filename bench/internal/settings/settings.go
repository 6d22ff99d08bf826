// Package settings names the settings of a measurement, for the packages below bench.
// Package bench declares its own types of the same shape, so that its documentation
// shows them in full, and converts.
package settings

import (
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"
)

// Params are bench.Params, which describes the fields.
type Params struct {
	Goroutines int
	Variables  int
	Skew       float64
	Reads      float64
	Work       time.Duration
}

// An Axis names a field of [Params].
type Axis string

// The axes that can be swept.
const (
	Goroutines Axis = "goroutines"
	Variables  Axis = "variables"
	Skew       Axis = "skew"
	Reads      Axis = "reads"
	Work       Axis = "work"
)

// Axes are all of them, in the order in which they are shown.
var Axes = []Axis{Goroutines, Variables, Skew, Reads, Work}

// Format returns p's value on an axis.
func (p Params) Format(axis Axis) string {
	switch axis {
	case Goroutines:
		return strconv.Itoa(p.Goroutines)
	case Variables:
		return strconv.Itoa(p.Variables)
	case Skew:
		return strconv.FormatFloat(p.Skew, 'g', -1, 64)
	case Reads:
		return strconv.FormatFloat(p.Reads, 'g', -1, 64)
	default:
		return p.Work.String()
	}
}

// Number returns p's value on an axis, for sorting.
func (p Params) Number(axis Axis) float64 {
	return map[Axis]float64{Goroutines: float64(p.Goroutines), Variables: float64(p.Variables), Skew: p.Skew, Reads: p.Reads, Work: float64(p.Work)}[axis]
}

// Describe returns p's values on the axes, as in "goroutines=2 work=1µs".
func (p Params) Describe(axes []Axis) string {
	parts := make([]string, len(axes))
	for i, axis := range axes {
		parts[i] = string(axis) + "=" + p.Format(axis)
	}
	return strings.Join(parts, " ")
}

// Only returns those of the axes for which keep is true.
func Only(axes []Axis, keep func(Axis) bool) []Axis {
	return slices.DeleteFunc(slices.Clone(axes), func(axis Axis) bool { return !keep(axis) })
}

// CheckAxes returns an error if one of the axes is unknown.
func CheckAxes(axes []Axis) error {
	for _, axis := range axes {
		if !slices.Contains(Axes, axis) {
			return fmt.Errorf("unknown axis %q; the axes are %v", axis, Axes)
		}
	}
	return nil
}

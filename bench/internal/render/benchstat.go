package render

import (
	"fmt"
	"io"
	"regexp"
	"slices"
	"strings"
	"unicode"

	"github.com/tandem/tandem/bench/internal/settings"
)

// WriteBenchstat writes a line for each round, in the format of go test -bench.
func (r *Report) WriteBenchstat(w io.Writer) error {
	if err := r.Damage(); err != nil {
		return err
	}
	var text strings.Builder
	if goos, goarch, ok := r.platform(); ok {
		fmt.Fprintf(&text, "goos: %s\ngoarch: %s\n", Printable(goos), Printable(goarch))
	}
	fmt.Fprintf(&text, "machine: %s\n", Printable(r.Machine))
	if r.Partial {
		text.WriteString("partial: true\n")
	}
	if r.Busy {
		text.WriteString("# the machine was busy\n") // not a key, by which benchstat would split its tables
	}
	fmt.Fprintf(&text, "Unit %s assume=exact\n", MemoryUnit)
	workloads := r.byWorkload()
	workloadNames := segments(workloads, func(all []Comparison) string { return all[0].Workload }, false)
	for i, all := range workloads {
		fmt.Fprintf(&text, "workload: %s\n", workloadNames[i])
		approachNames := segments(all[0].Results, func(r Result) string { return r.Approach }, true)
		for _, c := range all {
			name := "Benchmark/" + workloadNames[i]
			for _, axis := range c.Axes {
				name += "/" + c.Params.Describe([]settings.Axis{axis})
			}
			for j, result := range c.Results {
				for round := range result.Cost.Samples {
					fmt.Fprintf(&text, "%s/approach=%s %s\n", name, approachNames[j], r.figures(c.Unit, result, round))
				}
			}
		}
	}
	_, err := io.WriteString(w, text.String())
	return err
}

// figures returns one round's count of operations, and its values with their units.
func (r *Report) figures(unit string, result Result, round int) string {
	cost, ops, others := result.Cost.Samples[round], 1.0, ""
	if unit == TimeUnit {
		if cost > 0 {
			ops = max(1, float64(r.Duration)/cost)
		}
		others = fmt.Sprintf(" %g p50-ns %g p99-ns %s allocs/op", result.P50.Samples[round], result.P99.Samples[round], hundredths(result.Allocs.Samples[round]))
	}
	// Shares are in whole percent, since benchstat would print 0.25 as 250m.
	if shares := result.LeastShare.Samples; round < len(shares) {
		others += fmt.Sprintf(" %.0f least-%%", 100*shares[round])
	}
	if shares := result.Contention.Samples; round < len(shares) {
		others += fmt.Sprintf(" %.0f lost-%%", 100*shares[round])
	}
	return fmt.Sprintf("%d %.2f %s%s", int64(ops), cost, unit, others)
}

// segments returns the items' names as parts of a benchmark's name, each distinct.
// A space becomes an underscore, so where that would merge two names, their own
// underscores are escaped. The same goes for a dash before digits that end the last part.
func segments[T any](items []T, name func(T) string, last bool) (distinct []string) {
	spell := func(item T, special, dash string) string {
		s := segment(name(item), special)
		if last {
			s = procsSuffix.ReplaceAllString(s, dash+"${1}")
		}
		return s
	}
	var plain []string
	for _, item := range items {
		plain = append(plain, spell(item, "/=%", "_"))
	}
	for i, s := range plain {
		if slices.Contains(plain[:i], s) || slices.Contains(plain[i+1:], s) {
			s = spell(items[i], "/=%_", "%2D")
		}
		distinct = append(distinct, s)
	}
	return distinct
}

// procsSuffix is what benchstat would take for GOMAXPROCS, and cut off.
var procsSuffix = regexp.MustCompile(`-(\d+)$`)

// segment escapes, as in a URL, the special characters and those that do not print.
func segment(name, special string) string {
	var safe strings.Builder
	for _, r := range name {
		switch {
		case r == ' ':
			safe.WriteByte('_')
		case strings.ContainsRune(special, r) || !unicode.IsPrint(r):
			for _, b := range []byte(string(r)) {
				fmt.Fprintf(&safe, "%%%02X", b)
			}
		default:
			safe.WriteRune(r)
		}
	}
	return safe.String()
}

// platform returns the system and the architecture that Machine names.
func (r *Report) platform() (goos, goarch string, ok bool) {
	parts := strings.Split(r.Machine, ", ")
	if len(parts) < 2 {
		return "", "", false
	}
	return strings.Cut(parts[len(parts)-2], "/")
}

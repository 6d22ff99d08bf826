package main

import (
	"errors"
	"flag"
	"fmt"
	"io"
	"os"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/tandem/tandem/bench"
)

// A config is what the flags ask for.
type config struct {
	args      []string
	workloads []bench.Workload
	options   bench.Options
	swept     []bench.Axis
	list      bool
	out       string
	profile   string
}

func parse(args []string) (*config, error) {
	c := &config{args: args, options: bench.Options{Progress: os.Stderr}}
	flags := flag.NewFlagSet("stmbench", flag.ContinueOnError)
	flags.SetOutput(io.Discard)
	var names []string
	flags.Func("workload", "the `names` of the workloads to run, with commas between (default all)", listOf(&names, func(s string) (string, error) { return s, nil }))
	flags.BoolVar(&c.list, "list", false, "list the workloads, with the axes that each can sweep")
	flags.IntVar(&c.options.Rounds, "rounds", 5, "how often each approach is measured")
	flags.DurationVar(&c.options.Duration, "duration", 15*time.Millisecond, "how long an approach is timed in each round")
	flags.StringVar(&c.out, "out", "", "write report.html, results.json, results.txt and any profiles to this `folder`")
	flags.StringVar(&c.profile, "profile", "", "after measuring, write profiles of this `kind`: "+profileKinds)

	sweep, fraction := &c.options.Sweep, func(s string) (float64, error) { return strconv.ParseFloat(s, 64) }
	axis := func(name bench.Axis, usage string, set func(string) error) {
		flags.Func(string(name), "sweep "+usage, func(s string) error { c.swept = append(c.swept, name); return set(s) })
	}
	axis(bench.Goroutines, "the number of goroutines over this `list`, such as 1,2,4", listOf(&sweep.Goroutines, strconv.Atoi))
	axis(bench.Variables, "the number of variables over this `list`, such as 2,64,4096", listOf(&sweep.Variables, strconv.Atoi))
	axis(bench.Skew, "the skew, from 0 (uniform) to below 1, over this `list`, such as 0,0.5,0.9", listOf(&sweep.Skew, fraction))
	axis(bench.Reads, "the share of reads over this `list`, such as 0,0.5,0.99", listOf(&sweep.Reads, fraction))
	axis(bench.Work, "the work inside a transaction over this `list`, such as 0,300ns,1us", listOf(&sweep.Work, time.ParseDuration))

	err := flags.Parse(args)
	switch {
	case errors.Is(err, flag.ErrHelp):
		flags.SetOutput(os.Stdout)
		flags.Usage()
		return nil, err
	case err != nil:
		return nil, fmt.Errorf("%w; see stmbench -help", err)
	case flags.NArg() > 0:
		return nil, fmt.Errorf("unexpected argument %q; pick workloads with -workload", flags.Arg(0))
	case c.options.Rounds < 1 || c.options.Duration <= 0:
		return nil, errors.New("-rounds and -duration must be above 0")
	case c.profile != "" && c.profile != conflictKind && runtimeProfiles[c.profile] == nil:
		return nil, fmt.Errorf("unknown profile %q; the kinds are %s", c.profile, profileKinds)
	}
	if err := c.pick(names); err != nil {
		return nil, err
	}
	return c, c.options.Validate(c.workloads...)
}

func listOf[T any](list *[]T, parse func(string) (T, error)) func(string) error {
	return func(s string) error {
		for item := range strings.SplitSeq(s, ",") {
			v, err := parse(strings.TrimSpace(item))
			if err != nil {
				return fmt.Errorf("cannot read %q", item)
			}
			*list = append(*list, v)
		}
		return nil
	}
}

// pick takes the named workloads or, with no names, all that a sweep would affect.
func (c *config) pick(names []string) error {
	var known []string
	for _, w := range bench.Builtin() {
		known = append(known, w.Name)
		affected := c.swept == nil || slices.ContainsFunc(c.swept, func(a bench.Axis) bool { return slices.Contains(w.Axes, a) })
		if slices.Contains(names, w.Name) || names == nil && affected {
			c.workloads = append(c.workloads, w)
		}
	}
	for _, name := range names {
		if !slices.Contains(known, name) {
			return fmt.Errorf("unknown workload %q; the known ones are %s", name, strings.Join(known, ", "))
		}
	}
	for _, axis := range c.swept {
		if !slices.ContainsFunc(c.workloads, func(w bench.Workload) bool { return slices.Contains(w.Axes, axis) }) {
			return fmt.Errorf("-%s has no effect on %s; -list shows what each workload can sweep", axis, strings.Join(names, ", "))
		}
	}
	return nil
}

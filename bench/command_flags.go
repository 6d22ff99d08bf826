package bench

import (
	"cmp"
	"errors"
	"flag"
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/tandem/tandem/bench/internal/render"
)

// parse fills c in from the arguments, and picks its workloads from all.
func (c *command) parse(args []string, all []Workload) error {
	var names []string
	flags := c.flags(&names)
	err := flags.Parse(args)
	switch {
	case errors.Is(err, flag.ErrHelp):
		flags.SetOutput(c.stdout)
		flags.Usage()
		return err
	case err != nil:
		return fmt.Errorf("%w; see %s -help", err, c.name)
	case flags.NArg() > 0:
		return fmt.Errorf("unexpected argument %q; pick workloads with -workload", flags.Arg(0))
	case c.options.Rounds < 1 || c.options.Duration <= 0:
		return errors.New("-rounds and -duration must be above 0")
	}
	c.profiles = slices.DeleteFunc(slices.Compact(slices.Sorted(slices.Values(c.profiles))), func(kind string) bool { return kind == "" })
	for _, kind := range c.profiles {
		if profilers[kind] == nil {
			return fmt.Errorf("unknown profile %q; the kinds are %s", kind, profileKinds)
		}
	}
	if err := c.pick(names, all); err != nil {
		return err
	}
	return c.options.Validate(c.workloads...)
}

// flags returns the command's flags, and those that the program has defined itself.
func (c *command) flags(names *[]string) *flag.FlagSet {
	flags := flag.NewFlagSet(c.name, flag.ContinueOnError)
	flags.SetOutput(io.Discard)
	flags.Func("workload", "the `names` of the workloads to run, with commas between (default all but the long ones)", listOf(names, verbatim))
	flags.BoolVar(&c.list, "list", false, "list the workloads, with the axes that each can sweep")
	flags.BoolVar(&c.detail, "detail", false, "show every figure of every approach, and not just a summary")
	flags.IntVar(&c.options.Rounds, "rounds", defaultRounds, "how often each approach is measured; a verdict takes at least 5")
	c.options.Duration = defaultDuration
	flags.Func("duration", "the `time` for which an approach is timed in each round (default "+defaultDuration.String()+")", func(s string) (err error) {
		c.options.Duration, err = parseDuration(s)
		return err
	})
	flags.StringVar(&c.out, "out", "", "write report.html, results.json, results.txt and any profiles to this `folder`")
	flags.Func("profile", "after measuring, write profiles of these `kinds`, with commas between: "+profileKinds, listOf(&c.profiles, verbatim))

	sweep, fraction := &c.options.Sweep, func(s string) (float64, error) { return strconv.ParseFloat(s, 64) }
	axis := func(name Axis, usage string, set func(string) error) {
		flags.Func(string(name), "sweep "+usage, set)
	}
	axis(Goroutines, "the number of goroutines, up to 100,000, over this `list`, such as 1,2,4", listOf(&sweep.Goroutines, strconv.Atoi))
	axis(Variables, "the number of variables, up to 100,000,000, over this `list`, such as 2,64,4096", listOf(&sweep.Variables, strconv.Atoi))
	axis(Skew, "the skew, from 0 (uniform) to below 1, over this `list`, such as 0,0.5,0.9", listOf(&sweep.Skew, fraction))
	axis(Reads, "the share of reads over this `list`, such as 0,0.5,0.99", listOf(&sweep.Reads, fraction))
	axis(Work, "the work inside a transaction over this `list`, such as 0,300ns,1us", listOf(&sweep.Work, parseDuration))

	c.own.VisitAll(func(f *flag.Flag) {
		if flags.Lookup(f.Name) == nil {
			flags.Var(f.Value, f.Name, f.Usage)
		}
	})
	return flags
}

func verbatim(s string) (string, error) { return s, nil }

var errNoDuration = errors.New("a time is a number with a unit, such as 100ns, 2us, 5ms or 1s")

func parseDuration(s string) (time.Duration, error) {
	d, err := time.ParseDuration(s)
	if err != nil {
		return 0, errNoDuration
	}
	return d, nil
}

func listOf[T any](list *[]T, parse func(string) (T, error)) func(string) error {
	return func(s string) error {
		for item := range strings.SplitSeq(s, ",") {
			v, err := parse(strings.TrimSpace(item))
			if errors.Is(err, errNoDuration) {
				return fmt.Errorf("cannot read %q: %w", item, err)
			}
			if err != nil {
				return fmt.Errorf("cannot read %q", item)
			}
			*list = append(*list, v)
		}
		return nil
	}
}

// pick takes the named workloads or, with no names, all the quick ones that a sweep would affect.
func (c *command) pick(names []string, all []Workload) error {
	if len(all) == 0 {
		return errors.New("bench.Main was given no workloads")
	}
	if err := (Options{}).Validate(all...); err != nil {
		return err
	}
	// The long ones are listed too, and run if the program has no others.
	longToo := c.list || !slices.ContainsFunc(all, func(w Workload) bool { return w.family == "" })
	var known []string
	swept := c.options.Sweep.axes()
	for _, w := range all {
		if w.family != "" && !slices.Contains(known, w.family) {
			known = append(known, w.family)
		}
		known = append(known, w.Name)
		named := slices.Contains(names, w.Name) || w.family != "" && slices.Contains(names, w.family)
		affected := len(swept) == 0 || slices.ContainsFunc(swept, w.respondsTo)
		if named || names == nil && affected && (w.family == "" || longToo) {
			c.workloads = append(c.workloads, w)
		}
	}
	for _, name := range names {
		if !slices.Contains(known, name) {
			return fmt.Errorf("unknown workload %q; the known ones are %s", name, render.Printable(strings.Join(known, ", ")))
		}
	}
	if axis, found := c.options.Sweep.idleAxis(c.workloads); found {
		return fmt.Errorf("-%s has no effect on %s; -list shows what each workload can sweep", axis, cmp.Or(strings.Join(names, ", "), "any workload"))
	}
	return nil
}

// Stmbench compares Tandem's transactions with locks and channels on this machine.
//
//	stmbench                                   every workload, in brief
//	stmbench -list
//	stmbench -workload bank -work 0,300ns,1us -goroutines 1,2,4 -out results
//	stmbench -workload hot -profile cpu -out results
//
// The table goes to standard output, and progress to standard error. An interrupt
// keeps the results so far. The exit status is 2 for bad usage, 130 after an
// interrupt, and 1 for any other failure, such as a workload's check.
package main

import (
	"cmp"
	"context"
	"errors"
	"flag"
	"fmt"
	"io"
	"os"
	"os/signal"
	"slices"
	"strings"
	"text/tabwriter"
	"time"

	"github.com/tandem/tandem/bench"
)

func main() {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt)
	context.AfterFunc(ctx, stop) // so that a second interrupt kills
	status, err := run(ctx, os.Args[1:])
	if err != nil {
		fmt.Fprintln(os.Stderr, "stmbench:", err)
	}
	os.Exit(status)
}

func run(ctx context.Context, args []string) (status int, err error) {
	c, err := parse(args)
	if errors.Is(err, flag.ErrHelp) {
		return 0, nil
	} else if err != nil {
		return 2, err
	}
	switch side := os.Getenv(sideVariable); {
	case c.list:
		err = list(os.Stdout, c.workloads)
	case side != "":
		err = c.profileSide(ctx, side)
	default:
		err = c.measure(ctx)
	}
	switch {
	case ctx.Err() != nil && errors.Is(err, context.Canceled):
		return 130, errors.New("interrupted; the results so far are kept")
	case err != nil:
		return 1, err
	}
	return 0, nil
}

func list(w io.Writer, workloads []bench.Workload) error {
	table := tabwriter.NewWriter(w, 0, 0, 2, ' ', 0)
	for _, workload := range workloads {
		about := workload.About
		if len(workload.Axes) > 0 {
			about += " " + strings.ReplaceAll(fmt.Sprint(workload.Axes), " ", ", ")
		}
		_, _ = fmt.Fprintf(table, "%s\t%s\n", workload.Name, about) // Flush reports errors
	}
	return table.Flush()
}

func (c *config) measure(ctx context.Context) error {
	if err := c.prepareFolder(); err != nil {
		return err
	}
	report, err := bench.Run(ctx, c.options, c.workloads...)
	if err == nil && c.out != "" && len(c.swept) == 0 {
		err = c.addCrossover(ctx, report)
	}
	if writeErr := errors.Join(report.WriteTable(os.Stdout), c.writeFiles(report)); writeErr != nil {
		return writeErr
	}
	if err != nil || c.profile == "" {
		return err
	}
	return c.writeProfiles(ctx)
}

// addCrossover sweeps the bank's work, so that a page has a crossover to show even
// if no sweep was asked for.
func (c *config) addCrossover(ctx context.Context, report *bench.Report) error {
	i := slices.IndexFunc(c.workloads, func(w bench.Workload) bool { return w.Name == "bank" })
	if i < 0 {
		return nil
	}
	o := c.options
	o.Sweep.Work = []time.Duration{0, 100, 200, 400, 1500}
	more, err := bench.Run(ctx, o, c.workloads[i])
	report.Comparisons = slices.Insert(report.Comparisons, i+1, more.Comparisons...)
	slices.SortFunc(report.Comparisons[i:i+1+len(more.Comparisons)], func(a, b bench.Comparison) int { return cmp.Compare(a.Params.Work, b.Params.Work) })
	return err
}

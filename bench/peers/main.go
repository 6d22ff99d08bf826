// Peers measures Tandem beside github.com/anacrolix/stm and, if ghc is on the
// PATH, beside GHC's STM, all in one run. With -tables it measures a tdata.Table
// beside go-memdb, statedb, and one RWMutex over B-trees.
//
//	cd bench/peers && go run . && go run . -tables
//
// It is a module of its own so that Tandem does not depend on its peers.
package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"io"
	"os"
	"os/signal"
	"text/tabwriter"
	"time"

	"github.com/tandem/tandem/bench"
)

func main() {
	o := bench.Options{Progress: os.Stderr}
	flag.IntVar(&o.Rounds, "rounds", 7, "how often each approach is measured")
	flag.DurationVar(&o.Duration, "duration", 400*time.Millisecond, "how long an approach is timed in each round")
	tables := flag.Bool("tables", false, "measure tables of 100,000 rows instead")
	flag.Parse()
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt)
	var err error
	if *tables {
		err = runTables(ctx, o, 100_000, os.Stdout)
	} else {
		err = run(ctx, o, os.Stdout)
	}
	stop()
	if err != nil {
		fmt.Fprintln(os.Stderr, "peers:", err)
		os.Exit(1)
	}
}

func run(ctx context.Context, o bench.Options, out io.Writer) error {
	dir, err := os.MkdirTemp("", "peers")
	if err != nil {
		return err
	}
	defer func() { _ = os.RemoveAll(dir) }()
	haskell, err := compileHaskell(ctx, dir)
	if err != nil {
		return err
	}
	if haskell == nil {
		fmt.Fprintln(os.Stderr, "ghc is not on the PATH, so GHC is left out")
	}
	var workloads []bench.Workload
	for _, w := range bench.Builtin() {
		setup, shared := anacrolix[w.Name]
		if !shared {
			continue
		}
		w.Approaches = []bench.Approach{w.Approaches[0], {Name: anacrolixName(), Setup: setup}}
		if haskell != nil {
			w.Approaches = append(w.Approaches, haskell.approach(w))
		}
		workloads = append(workloads, w)
	}
	report, err := bench.Run(ctx, o, workloads...)
	return errors.Join(err, writeTable(out, report))
}

func runTables(ctx context.Context, o bench.Options, rows int, out io.Writer) error {
	report, err := bench.Run(ctx, o, tableWorkloads(rows)...)
	return errors.Join(err, writeTable(out, report))
}

// writeTable leaves latencies out, since GHC's would be those of a pipe.
func writeTable(out io.Writer, r *bench.Report) error {
	table := tabwriter.NewWriter(out, 0, 0, 2, ' ', 0)
	row := func(format string, args ...any) { _, _ = fmt.Fprintf(table, format+"\n", args...) } // Flush reports errors
	row("%s\nMedians of %d rounds of %v, ± half their range.\n", r.Machine, r.Rounds, r.Duration)
	row("workload\tapproach\tns/op, or bytes\tits cost over Tandem's")
	for _, c := range r.Comparisons {
		for i, result := range c.Results {
			cost := fmt.Sprintf("%.0f ±%.0f%%", result.Cost.Median, 50*(result.Cost.Max-result.Cost.Min)/result.Cost.Median)
			if i == 0 {
				row("%s\tTandem\t%s\t1x", c.Workload, cost)
			} else {
				row("\t%s\t%s\t%.2fx", result.Approach, cost, 1/c.Ratio(i))
			}
		}
	}
	return table.Flush()
}

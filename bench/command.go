package bench

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"io"
	"os"
	"os/signal"
	"path/filepath"
	"strings"
	"text/tabwriter"

	"github.com/tandem/tandem/bench/internal/render"
	"github.com/tandem/tandem/bench/internal/settings"
)

// Main makes a command of the workloads, with the flags, sweeps, reports and
// profiles of stmbench. Call it from main:
//
//	func main() { bench.Main(cacheWorkload()) }
//
// It reads os.Args; -help lists the flags. Flags that the program has defined with
// package flag are parsed too, before any Setup, so it should not call flag.Parse.
// The table goes to standard output, and progress to standard error. An interrupt
// keeps the comparisons that were finished, and a second one kills.
//
// Main returns if all went well. Otherwise it exits, with status 2 for bad usage,
// 130 after an interrupt, and 1 for any other failure, such as a workload's check.
func Main(workloads ...Workload) {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt)
	context.AfterFunc(ctx, stop) // so that a second interrupt kills
	c := &command{name: strings.TrimSuffix(filepath.Base(os.Args[0]), ".exe"), own: flag.CommandLine, stdout: os.Stdout, stderr: os.Stderr}
	status := c.run(ctx, os.Args[1:], workloads)
	stop()
	if status != 0 {
		os.Exit(status)
	}
}

// A command is one run of [Main].
type command struct {
	name           string
	own            *flag.FlagSet // the program's own flags
	stdout, stderr io.Writer

	// The rest is what the flags ask for.
	workloads    []Workload
	options      Options
	list, detail bool
	out          string
	profiles     []string
}

// run returns the exit status.
func (c *command) run(ctx context.Context, args []string, workloads []Workload) int {
	status, err := 2, c.parse(args, workloads)
	switch {
	case err == nil && c.list:
		status, err = 1, c.writeList()
	case err == nil:
		status, err = 1, c.measure(ctx)
	}
	if err == nil || errors.Is(err, flag.ErrHelp) {
		return 0
	}
	if ctx.Err() != nil && errors.Is(err, context.Canceled) {
		status, err = 130, errors.New("interrupted; what was finished is kept")
	}
	c.note("%s: %v", c.name, err)
	return status
}

// note tells the user something. If that fails, there is nowhere left to say so.
func (c *command) note(format string, args ...any) {
	_, _ = fmt.Fprintf(c.stderr, format+"\n", args...)
}

func (c *command) writeList() error {
	table := tabwriter.NewWriter(c.stdout, 0, 0, 2, ' ', 0)
	for _, w := range c.workloads {
		about := w.About
		if len(w.Axes) > 0 {
			about += " [" + settings.Params(Sweep{}.points(w)[0]).Describe(innerAxes(w.Axes)) + "]"
		}
		if w.family != "" {
			about += " (long: run by name, or by -workload " + w.family + ")"
		}
		_, _ = fmt.Fprintf(table, "%s\t%s\n", render.Printable(w.Name), render.Printable(about)) // Flush reports errors
	}
	return table.Flush()
}

func (c *command) measure(ctx context.Context) error {
	if err := c.tryProfilers(); err != nil {
		return err
	}
	if err := c.prepareFolder(); err != nil {
		return err
	}
	o := c.options
	o.showcase = c.out != "" && len(o.Sweep.axes()) == 0
	progress, wipe := statusLine(c.stderr)
	o.Progress = progress
	report, err := Run(ctx, o, c.workloads...)
	wipe()
	if len(report.Comparisons) == 0 {
		return err
	}
	write := report.writeSummary
	if c.detail {
		write = report.WriteTable
	}
	// The files come first, since a closed pipe on standard output ends the process.
	if writeErr := errors.Join(c.writeReport(report), write(c.stdout)); writeErr != nil {
		if err != nil && ctx.Err() == nil {
			return errors.Join(err, writeErr)
		}
		return writeErr
	}
	if err != nil {
		return err
	}
	if len(c.profiles) > 0 {
		return c.writeProfiles(ctx, leastProfile)
	}
	if !c.detail && len(c.workloads) > render.FewWorkloads {
		c.note("\nNext: -list has the long workloads too, -detail shows every figure, -out DIR draws charts.")
	}
	return nil
}

// statusLine returns a writer whose lines replace each other if w is a terminal,
// and a function that wipes the last.
func statusLine(w io.Writer) (lines io.Writer, wipe func()) {
	if file, ok := w.(*os.File); ok {
		if info, err := file.Stat(); err == nil && info.Mode()&os.ModeCharDevice != 0 {
			o := &overwriter{to: w}
			return o, func() { _, _ = o.Write(nil) }
		}
	}
	return w, func() {}
}

// An overwriter uses no escape codes, which not every terminal knows.
type overwriter struct {
	to    io.Writer
	shown int // the width of the last line
}

// narrowest is what fits in any terminal. A line that wraps cannot be overwritten.
const narrowest = 79

func (o *overwriter) Write(p []byte) (int, error) {
	line := []rune(strings.TrimSuffix(string(p), "\n"))
	if tail := narrowest / 4; len(line) > narrowest { // the count is at the end
		line = []rune(string(line[:narrowest-tail-1]) + "…" + string(line[len(line)-tail:]))
	}
	_, err := fmt.Fprintf(o.to, "\r%*s\r%s", o.shown, "", string(line))
	o.shown = len(line)
	return len(p), err
}

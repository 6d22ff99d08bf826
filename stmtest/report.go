package stmtest

import (
	"cmp"
	"fmt"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"text/tabwriter"

	"github.com/tandem/tandem/internal/prim"
	"github.com/tandem/tandem/stmtest/internal/stacks"
)

// These keep a report to about a screen.
const (
	maxRows   = 30
	maxSource = 70
)

// ownFrames matches the end of testify's trace, which is this package's or Go's own.
var ownFrames = regexp.MustCompile(`(?m)^\s+(\S*/)?(stmtest/tb\.go|sync/waitgroup\.go|runtime/asm_\w+\.s):\d+\n`)

const hurriedNote = "The scenario seems to poll, so the clock also moved while goroutines were busy, and a timeout " +
	"may have come early. To rule that out, sleep in the polling loop, or use retry."

func (s *search) failure(o outcome, plan schedule, tried int, note string) *Failure {
	var b strings.Builder
	fmt.Fprintf(&b, "stmtest: schedule %d failed: ", tried)
	if where := o.fault.where; where != "" && where != "-" {
		b.WriteString(where + ": ")
	}
	b.WriteString(strings.TrimRight(ownFrames.ReplaceAllString(o.fault.message, ""), "\n") + "\n")
	writeTable(&b, "Steps", "goroutine\tline\toperation\tcode", stepRows(o.steps))
	if kind := o.fault.kind; kind != reported && kind != panicked && kind != raced {
		writeTable(&b, "Goroutines left", "goroutine\tline\twaits for\tcode", o.trial.waitRows())
	}
	if o.output != "" {
		b.WriteString("\nLog:\n  " + strings.ReplaceAll(strings.TrimRight(o.output, "\n"), "\n", "\n  ") + "\n")
	}
	if plan.hurried {
		b.WriteString("\n" + hurriedNote + "\n")
	}
	if note != "" {
		b.WriteString("\n" + note + "\n")
	}
	options := fmt.Sprintf("Replay: %q", plan)
	if s.options.MaxSteps != defaultMaxSteps {
		options += fmt.Sprintf(", MaxSteps: %d", s.options.MaxSteps)
	}
	fmt.Fprintf(&b, "\nTo replay it:\n  if f := stmtest.Find(t, stmtest.Options{%s}, scenario); f != nil { t.Fatal(f) }", options)
	return &Failure{Schedule: plan.String(), Tried: tried, report: b.String()}
}

type row struct {
	goroutines string
	site       stacks.Site
	what       string
}

// writeTable leaves out the middle of a long table.
func writeTable(b *strings.Builder, title, heading string, rows []row) {
	if len(rows) == 0 {
		return
	}
	var table strings.Builder
	w := tabwriter.NewWriter(&table, 0, 0, 2, ' ', 0)
	_, _ = fmt.Fprintln(w, heading)
	if omitted := len(rows) - maxRows; omitted > 1 {
		rows = slices.Concat(rows[:maxRows/3], []row{{"...", stacks.Site{}, fmt.Sprintf("(%d more rows)", omitted)}}, rows[maxRows/3+omitted:])
	}
	for _, r := range rows {
		source := []rune(r.site.Source())
		if len(source) > maxSource {
			source = append(source[:maxSource-3], []rune("...")...)
		}
		_, _ = fmt.Fprintf(w, "%s\t%s\t%s\t%s\n", r.goroutines, r.site.Position(), r.what, string(source))
	}
	_ = w.Flush() // a Builder cannot fail
	b.WriteString("\n" + title + ":\n")
	for line := range strings.Lines(table.String()) {
		b.WriteString("  " + strings.TrimRight(line, " \n") + "\n")
	}
}

// stepRows has one row for steps in a row that look the same. It leaves out the bookkeeping of
// task and sched, which has no line of the user's.
func stepRows(steps []step) (rows []row) {
	var all []row
	for i, s := range steps {
		if s.point == prim.AfterCommit && steps[i-1].actor == s.actor {
			continue // nobody came in between, so it was not held up
		}
		if s.verdict == prim.Linger && i+1 < len(steps) && steps[i+1].actor == s.actor {
			s.verdict = prim.Proceed
		}
		if s.site.File != "" {
			all = append(all, row{strconv.Itoa(s.actor), s.site, s.describe()})
		}
	}
	for _, same := range runsOf(all, func(a, b row) bool { return a == b }) {
		r := same[0]
		if len(same) > 1 {
			r.what += fmt.Sprintf(" (%d steps)", len(same))
		}
		rows = append(rows, r)
	}
	return rows
}

func (s step) describe() string {
	words := []string{cmp.Or(s.site.Operation, "a transaction")}
	switch s.point {
	case prim.BeforeRerun:
		words = append(words, "runs again")
	case prim.AfterCommit:
		words = append(words, "goes on after its commit")
	case prim.AfterWait:
		words = append(words, "wakes")
	case prim.BeforeOperation, prim.BeforeAccess, prim.BeforeFirstRun:
	}
	switch {
	case s.blocked:
		words = append(words, "blocks")
	case s.verdict == prim.Discard:
		words = append(words, "the run is thrown away")
	case s.verdict == prim.Linger:
		words = append(words, "is held up after its commit")
	}
	return strings.Join(words, ", ")
}

// waitRows describes the goroutines that the trial has left, with one row for all that wait alike.
func (tr *trial) waitRows() (rows []row) {
	goroutines := tr.goroutines()
	tr.mu.Lock()
	defer tr.mu.Unlock()
	const unnumbered = math.MaxInt // it has never come to a gate
	numberOf := func(g stacks.Goroutine) int {
		if a := tr.actors[g.ID]; a != nil && a.number != 0 {
			return a.number
		}
		return unnumbered
	}
	slices.SortStableFunc(goroutines, func(a, b stacks.Goroutine) int { return cmp.Compare(numberOf(a), numberOf(b)) })
	names := map[row][]string{}
	for _, g := range goroutines {
		r, name := describeWait(g, tr.actors[g.ID]), "other"
		if n := numberOf(g); n != unnumbered {
			name = strconv.Itoa(n)
		}
		if names[r] == nil {
			rows = append(rows, r)
		}
		names[r] = append(names[r], name)
	}
	for i, r := range rows {
		rows[i].goroutines = strings.Join(names[r], ", ")
		if n := len(names[r]); n > 3 {
			rows[i].goroutines = fmt.Sprintf("%s and %d more", names[r][0], n-1)
		}
	}
	return rows
}

// describeWait takes g's actor, or nil if it has none.
func describeWait(g stacks.Goroutine, a *actor) row {
	switch {
	case g.IsRunning():
		return row{site: g.Site, what: "nothing: it is running"}
	case a != nil && a.isStopped:
		return row{site: a.site, what: "its turn, at " + a.site.Operation}
	case !g.Durable || g.Site.Operation == "":
		return row{site: g.Site, what: g.State}
	case a != nil && a.retriedAt.File != "" && !strings.HasPrefix(a.retriedAt.Operation, "task"):
		return row{site: a.retriedAt, what: "a change to what it read, in " + a.retriedAt.Operation}
	}
	pkg, _, _ := strings.Cut(g.Site.Operation, ".")
	return row{site: g.Site, what: cmp.Or(waitsOf[g.Site.Operation], waitsOf[pkg], "a partner") + ", in " + g.Site.Operation}
}

// waitsOf says what an operation, or else any of a package's, waits for outside a body.
var waitsOf = map[string]string{
	"task":                    "its goroutines or their results",
	"sched":                   "work, a worker or an event",
	"sched.Executor.Shutdown": "the work to end",
	"sevent":                  "an event",
	"schan.Chan.Send":         "a receiver",
	"schan.Chan.Recv":         "a sender",
	"tmvar.MVar.Put":          "an empty box",
	"tmvar":                   "a full box",
}

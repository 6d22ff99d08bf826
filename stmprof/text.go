package stmprof

import (
	"cmp"
	"fmt"
	"io"
	"slices"
	"strings"
	"time"
)

const (
	// These keep a list short enough to read. Past minListed, a line needs 1% of the time lost.
	minListed, maxListed = 3, 20
	// fewSamples is the number below which chance alone moves a figure by a fifth or more.
	fewSamples = 30

	lockRemedy = "do slow work outside this lock, or split it by key; if its holders mostly touch different data, " +
		"keep that in tvar.Vars and use a transaction."
	conflictRemedy = "give each item a variable of its own, and keep a shared total in a tdata.Counter; " +
		"if a long body only reads this variable, use stm.Snapshot."
)

// WriteText writes, for people to read, the totals, the time lost to locks and to conflicts
// with the lines to blame, and what is blocked.
func (p *Profiler) WriteText(w io.Writer) error {
	locks, err := p.hotLocks()
	if err != nil {
		return err
	}
	variables := p.hotVariables()
	waited, lost := totalOf(locks), totalOf(variables)
	t := &text{span: p.spanFrom(p.start), lost: waited.time + lost.time}

	s := p.Stats()
	_, _, sized := p.samples.sizes()
	t.line("commits %d, conflicts %d, escalations %d, waits %d, useless wake-ups %d", s.Commits, s.Conflicts, s.Escalations, s.Waits, s.UselessWakeUps)
	t.line("in a commit: reads %.1f (at most %d), writes %.1f (at most %d)%s", s.Reads.Mean, s.Reads.Max, s.Writes.Mean, s.Writes.Max, basis(cost{count: int64(s.Commits), samples: sized}))
	t.line("in the whole process, by the runtime's estimate: %v spent waiting for locks", p.LockWait())

	t.line("\ntime lost over a span of %v, from %s", rounded(t.span), p.start.at.Format("2006-01-02 15:04:05 MST"))
	t.line("  share  of span   (100%% of the span is one goroutine held up throughout)")
	if p.options.Locks {
		t.row(waited, "%v waiting for locks", rounded(waited.time))
	}
	lost.count = int64(s.Conflicts) // so that conflicts of which none was sampled do not pass for free
	t.row(lost, "%v lost to conflicts", rounded(lost.time))

	if p.options.Locks {
		t.culprits("hot locks", locks, lockRemedy, func(c culprit) {
			t.row(c.cost, "%v lost in %s: the lock released at %s, in %s", rounded(c.time), counted(c.count, "wait"), c.site, c.name)
		})
	} else {
		t.line("\nlocks are not watched; set Options.Locks to see their lines, and who is stuck on them")
	}
	t.culprits("hot variables", variables, conflictRemedy, func(c culprit) {
		how := "in " + counted(c.count, "conflict")
		if c.count == 0 {
			how = "while kept out"
		}
		t.row(c.cost, "%v lost %s: %s", rounded(c.time), how, strings.TrimSpace(c.name+" at "+c.site))
	})
	t.blocked(p.Blocked())
	_, err = io.WriteString(w, t.String())
	return err
}

func totalOf(all []culprit) (total cost) {
	for _, c := range all {
		total = total.plus(c.cost)
	}
	return total
}

// A text is a page under construction, with the two times of which it gives shares.
type text struct {
	strings.Builder
	span, lost time.Duration
}

func (t *text) line(format string, args ...any) { fmt.Fprintf(&t.Builder, format+"\n", args...) }

// row puts c's shares before the words, and its samples after them.
func (t *text) row(c cost, format string, args ...any) {
	t.line("  %5s  %7s   %s%s", percent(c.time, t.lost), percent(c.time, t.span), fmt.Sprintf(format, args...), basis(c))
}

// culprits lists the worst, with the remedy under the first.
func (t *text) culprits(title string, all []culprit, remedy string, row func(culprit)) {
	t.line("\n%s: %d", title, len(all))
	for i, c := range all {
		if i == maxListed || i >= minListed && c.time < t.lost/100 {
			t.row(cost{time: totalOf(all[i:]).time}, "and %d more", len(all)-i)
			return
		}
		row(c)
		switch {
		case i > 0:
		case c.time < t.span/100:
			t.line("%19sRemedy, should this grow: %s", "", remedy)
		default:
			t.line("%19sRemedy: %s", "", remedy)
		}
	}
}

// blocked gives one stack for each site. Those who sleep on a lock there are set apart, or a
// few that are stuck would hide among many that merely wait for work.
func (t *text) blocked(waits []Wait) {
	order := func(a, b Wait) int {
		return cmp.Or(cmp.Compare(a.Site, b.Site), cmp.Compare(a.lock(), b.lock()))
	}
	slices.SortStableFunc(waits, order)
	t.line("\nblocked now: %d", len(waits))
	for len(waits) > 0 {
		first, n := waits[0], 1
		for n < len(waits) && order(waits[n], first) == 0 {
			n++
		}
		t.line("\n%d at %s", n, cmp.Or(first.Site, "no goroutine (callbacks and fibers)"))
		seen := map[string]bool{}
		for _, wait := range waits[:n] {
			if on := strings.Join(wait.On[:min(len(wait.On), maxListed)], ", "); !seen[on] && len(seen) < maxListed {
				seen[on] = true
				t.line("  on %s", cmp.Or(on, "a deadline or a context"))
			}
		}
		t.line("%s", first.Stack)
		waits = waits[n:]
	}
}

// basis says on how many samples a figure rests, unless there was nothing to sample.
func basis(c cost) string {
	switch {
	case c.count == 0 && c.samples == 0:
		return ""
	case c.samples == 0:
		return " (too few samples to tell: none)"
	case c.samples < fewSamples:
		return fmt.Sprintf(" (few samples, so rough: only %s)", counted(c.samples, "sample"))
	}
	return fmt.Sprintf(" (%d samples)", c.samples)
}

func counted(n int64, noun string) string {
	if n == 1 {
		return "1 " + noun
	}
	return fmt.Sprintf("%d %ss", n, noun)
}

func percent(part, whole time.Duration) string {
	share := 100 * float64(part) / float64(max(1, whole))
	if 0 < share && share < 1 {
		return "<1%"
	}
	return fmt.Sprintf("%.0f%%", share)
}

// rounded keeps three digits.
func rounded(d time.Duration) time.Duration {
	unit := time.Duration(1)
	for d/unit >= 1000 && unit < time.Second {
		unit *= 10
	}
	return d.Round(unit)
}

package stmprof

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/tandem/tandem/internal/engine"
)

// A Wait is a transaction that is blocked now or, with [Options].Locks, a goroutine
// that waits for a lock.
type Wait struct {
	// On lists the variables whose change would wake it: their names, and then a count
	// of those that have none, as in "2 unnamed variables". If it waits for just one,
	// outside a Sync, that goes by name or else by address. For a lock, On is
	// "sync.Mutex", "sync.RWMutex" or "a lock inside Tandem". A transaction that is kept
	// out sleeps on a lock too, and is on "an escalated transaction" or "a starving waiter".
	On []string
	// Site is the file and line of the call that blocks. Site and Stack are empty
	// for a callback or a fiber of package sched, which wait without a goroutine.
	Site string
	// Stack is the goroutine's stack trace, as in a panic.
	Stack string
}

// lock returns the lock on which w sleeps, or "" if it waits for a change.
func (w Wait) lock() string {
	if lockIn(w.Stack) == "" {
		return ""
	}
	return w.On[0]
}

// Blocked returns the transactions that began under p and are blocked now, sorted by
// site. With [Options].Locks it adds all goroutines that wait for a lock. It stops the
// world for as long as a dump of all stacks takes.
func (p *Profiler) Blocked() (blocked []Wait) {
	waits, parked := p.probe.Waits(), map[uintptr]string{}
	for stack := range strings.SplitSeq(allStacks(), "\n\n") {
		stack = strings.TrimSpace(stack)
		if lock := awaitedLock(stack); lock != "" && p.options.Locks {
			blocked = append(blocked, Wait{[]string{lock}, siteIn(stack, isLibrary), stack})
		} else if sleeper := sleeperIn(stack); sleeper != 0 {
			parked[sleeper] = stack
		}
	}
	for _, w := range waits {
		if stack, ok := parked[w.Sleeper]; ok || w.Sleeper == 0 { // or else it has woken meanwhile
			blocked = append(blocked, Wait{describe(w.On, stack), siteIn(stack, isLibrary), stack})
		}
	}
	slices.SortStableFunc(blocked, func(a, b Wait) int { return cmp.Compare(a.Site, b.Site) })
	return blocked
}

// describe returns a Wait's On. An address shows which goroutines wait for the same variable,
// but says nothing among many, or about one that a Sync has made for itself.
func describe(cells []*engine.Cell, stack string) []string {
	names, unnamed := namesOf(cells)
	switch {
	case unnamed == 0:
		return names
	case len(cells) == 1 && stack != "" && !strings.Contains(stack, "/internal/offer."):
		return []string{fmt.Sprintf("%p", cells[0])}
	}
	return append(names, counted(unnamed, "unnamed variable"))
}

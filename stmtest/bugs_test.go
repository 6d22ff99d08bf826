package stmtest_test

import (
	"context"
	"flag"
	"fmt"
	"slices"
	"sync"
	"testing"
	"testing/synctest"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tandem/tandem/stmtest"
)

// A bug is a scenario that is wrong unless it is mended.
type bug struct {
	name    string
	symptom string // a part of its report
	run     func(t testing.TB, mended bool)
}

func (b bug) wrong(t testing.TB)  { b.run(t, false) }
func (b bug) mended(t testing.TB) { b.run(t, true) }

var (
	bugs = slices.Concat(boundaryBugs, runBugs, waitingBugs, executorBugs)
	bg   = context.Background()
)

func together(fs ...func()) {
	var wg sync.WaitGroup
	for _, f := range fs {
		wg.Go(f)
	}
	wg.Wait()
}

func increment(n int) int { return n + 1 }
func decrement(n int) int { return n - 1 }

func TestEachBugIsFoundAndReplays(t *testing.T) {
	require.GreaterOrEqual(t, len(bugs), 20)
	for _, b := range bugs {
		t.Run(b.name, func(t *testing.T) {
			f := stmtest.Find(t, stmtest.Options{Schedules: 500}, b.wrong)
			require.NotNil(t, f)
			t.Log(f)
			assert.Contains(t, f.Error(), b.symptom)

			again := stmtest.Find(t, stmtest.Options{Replay: f.Schedule}, b.wrong)
			require.NotNil(t, again)
			assert.Contains(t, again.Error(), b.symptom)
			assert.Equal(t, f.Schedule, again.Schedule)
		})
	}
}

var schedules = flag.Int("schedules", 100, "how many schedules to try of each correct scenario")

func passes(t *testing.T, scenario func(testing.TB)) {
	t.Helper()
	if f := stmtest.Find(t, stmtest.Options{Schedules: *schedules}, scenario); f != nil {
		t.Fatal(f)
	}
}

func TestNoMendedFormFails(t *testing.T) {
	for _, b := range bugs {
		t.Run(b.name, func(t *testing.T) {
			t.Parallel()
			passes(t, b.mended)
		})
	}
}

var plainRuns = flag.Int("plain", 0, "print the table of docs/testing.md, with so many plain runs of each bug")

func TestPrintTheTableOfBugs(t *testing.T) {
	if *plainRuns == 0 {
		t.Skip("it needs -plain")
	}
	for _, b := range bugs {
		shown := 0
		for range *plainRuns {
			if failsPlainly(t, b.wrong) {
				shown++
			}
		}
		f := stmtest.Find(t, stmtest.Options{Schedules: 500}, b.wrong)
		require.NotNil(t, f, b.name)
		fmt.Printf("| %s | %d | %d |\n", b.name, f.Tried, shown)
	}
}

// failsPlainly runs a scenario in a bubble, so that a deadlock or a leak shows, but with no gates.
func failsPlainly(t *testing.T, scenario func(testing.TB)) (failed bool) {
	defer func() { failed = recover() != nil || failed }()
	synctest.Test(t, func(t *testing.T) {
		tb := &plainTB{TB: t}
		defer func() { failed = recover() != nil || tb.failed }()
		scenario(tb)
	})
	return failed
}

// A plainTB is for scenarios that report from their own goroutine, by Errorf.
type plainTB struct {
	testing.TB
	failed bool
}

func (t *plainTB) Errorf(string, ...any) { t.failed = true }

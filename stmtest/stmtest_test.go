package stmtest_test

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"regexp"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tandem/tandem/internal/prim"
	"github.com/tandem/tandem/orelse"
	"github.com/tandem/tandem/stm"
	"github.com/tandem/tandem/stmtest"
	"github.com/tandem/tandem/tdata"
	"github.com/tandem/tandem/tmvar"
	"github.com/tandem/tandem/tvar"
)

func find(t *testing.T, scenario func(testing.TB)) *stmtest.Failure {
	t.Helper()
	f := stmtest.Find(t, stmtest.Options{Schedules: 500}, scenario)
	require.NotNil(t, f)
	return f
}

// table returns the rows under a title of the report, with single spaces and no line numbers.
func table(f *stmtest.Failure, title string) (rows []string) {
	_, text, _ := strings.Cut(f.Error(), "\n"+title+":\n")
	text, _, _ = strings.Cut(text, "\n\n")
	for _, line := range strings.Split(regexp.MustCompile(`\.go:\d+`).ReplaceAllString(text, ""), "\n")[1:] {
		rows = append(rows, strings.Join(strings.Fields(line), " "))
	}
	return rows
}

func loseAnUpdate(t testing.TB) {
	n := tvar.New(0)
	add := func() {
		old := n.Load()
		n.Store(old + 1)
	}
	together(add, add)
	t.Log("both have added")
	if n.Load() != 2 {
		t.Error("lost")
	}
}

func TestTheReportHasTheFailureTheStepsTheLogAndTheLineToPaste(t *testing.T) {
	f := find(t, loseAnUpdate)
	assert.Regexp(t, fmt.Sprintf(`^stmtest: schedule %d failed: stmtest_test.go:\d+: lost\n`, f.Tried), f.Error())
	steps := table(f, "Steps")
	require.Len(t, steps, 5, "%v", f)
	assert.ElementsMatch(t, []string{"2 stmtest_test tvar.Var.Load old := n.Load()", "3 stmtest_test tvar.Var.Load old := n.Load()"}, steps[:2])
	assert.Equal(t, "1 stmtest_test tvar.Var.Load if n.Load() != 2 {", steps[4])
	assert.Contains(t, f.Error(), "both have added")
	assert.Contains(t, f.Error(), fmt.Sprintf("stmtest.Find(t, stmtest.Options{Replay: %q}, scenario)", f.Schedule))
	assert.NotContains(t, f.Error(), "randomness")
}

func TestShrinkingLeavesOutGoroutinesThatHaveNoPart(t *testing.T) {
	f := find(t, func(t testing.TB) {
		noise := tvar.New(0)
		for range 5 {
			go func() {
				for range 10 {
					noise.Update(increment)
				}
			}()
		}
		loseAnUpdate(t)
	})
	assert.Len(t, table(f, "Steps"), 5, "%v", f)
}

func TestADeadlockSaysWhatEachGoroutineWaitsFor(t *testing.T) {
	f := find(t, func(testing.TB) {
		var box tmvar.TMVar[int]
		never := make(chan int)
		go func() { <-never }()
		stm.Eval(box.Take)
	})
	assert.Equal(t, []string{
		"1 stmtest_test a change to what it read, in tmvar.TMVar.Take stm.Eval(box.Take)",
		"other stmtest_test chan receive go func() { <-never }()",
	}, table(f, "Goroutines left"))
}

func TestAGoroutineThatIsLeftIsAFailure(t *testing.T) {
	for waitsFor, left := range map[string]func(){
		"a change to what it read": func() { await(tvar.New(false)) },
		"sleep":                    func() { time.Sleep(time.Hour) },
	} {
		f := find(t, func(testing.TB) { go left() })
		assert.Contains(t, f.Error(), "still blocked")
		require.Len(t, table(f, "Goroutines left"), 1)
		assert.Contains(t, table(f, "Goroutines left")[0], waitsFor)
	}
}

func TestEveryWayToFailIsReportedWithItsLine(t *testing.T) {
	for want, scenario := range map[string]func(testing.TB){
		"the scenario failed": func(t testing.TB) { t.FailNow() },
		"fatal 1":             func(t testing.TB) { t.Fatalf("fatal %d", 1) },
		"in a goroutine":      func(t testing.TB) { together(func() { t.Fatal("in a goroutine") }) },
		"in a cleanup":        func(t testing.TB) { t.Cleanup(func() { t.Error("in a cleanup") }) },
		"panic: boom":         func(testing.TB) { stm.Atomically(func(*stm.Tx) { panic("boom") }) },
		"by testify":          func(t testing.TB) { require.NoError(t, errors.New("by testify")) },
	} {
		f := find(t, scenario)
		assert.Regexp(t, `(?s)^stmtest: schedule 1 failed: stmtest_test.go:\d+: .*`+want, f.Error())
		assert.NotContains(t, f.Error(), "tb.go")
	}
}

func TestEachScheduleHasItsOwnContextCleanupsAndDirectory(t *testing.T) {
	var order, dirs []string
	require.Nil(t, stmtest.Find(t, stmtest.Options{Schedules: 2}, func(t testing.TB) {
		dirs = append(dirs, t.TempDir())
		go func() { _, _ = new(tmvar.MVar[int]).Take(t.Context()) }()
		t.Cleanup(func() { order = append(order, "first") })
		t.Cleanup(func() { order = append(order, fmt.Sprint(t.Context().Err())) })
	}))
	assert.Equal(t, []string{"context canceled", "first", "context canceled", "first"}, order)
	assert.NotEqual(t, dirs[0], dirs[1])
	assert.NoDirExists(t, dirs[0])
}

func TestTheTestIsSkippedOnlyIfEveryScheduleIs(t *testing.T) {
	for _, skips := range []int{1, 2} {
		var inner *testing.T
		t.Run(fmt.Sprint(skips), func(t *testing.T) {
			inner = t
			tried := 0
			assert.Nil(t, stmtest.Find(t, stmtest.Options{Schedules: 2}, func(t testing.TB) {
				if tried++; tried <= skips {
					t.Skip("not this one")
				}
			}))
		})
		assert.Equal(t, skips == 2, inner.Skipped())
	}
}

func TestTandemsRandomChoicesReplay(t *testing.T) {
	runs := 0
	scenario := func(t testing.TB) {
		runs++
		nothing := func(*stm.Tx) {}
		pick := func(tx *stm.Tx) int { return orelse.Fair(tx, nothing, nothing, nothing, nothing) }
		assert.NotEqual(t, [2]int{3, 1}, [2]int{stm.Eval(pick), stm.Eval(pick)})
	}
	f := find(t, scenario)
	runs = 0
	for range 10 {
		require.NotNil(t, stmtest.Find(t, stmtest.Options{Replay: f.Schedule}, scenario))
	}
	assert.Equal(t, 10, runs)
}

func TestALookupInAMapIsOneStepWhateverItsHash(t *testing.T) {
	f := find(t, func(t testing.TB) {
		var m tdata.Map[int, int]
		stm.Atomically(func(tx *stm.Tx) {
			for k := range 600 {
				m.Set(tx, k, k)
			}
		})
		for k := range 3 {
			m.Load(k)
		}
		t.Fail()
	})
	assert.Regexp(t, `^s0-1x4-`, f.Schedule)
}

// Whether such a lookup falls back on a transaction depends on the hashes, and so on the process.
func TestALookupOfAMissingKeyIsOneStepToo(t *testing.T) {
	f := find(t, func(t testing.TB) {
		var m tdata.Map[int, int]
		m.Load(0)
		stm.Atomically(func(tx *stm.Tx) {
			for k := range 600 {
				m.Set(tx, k, k)
			}
		})
		for k := range 200 {
			m.Load(-1 - k)
		}
		t.Fail()
	})
	assert.Regexp(t, `^s0-1x202-`, f.Schedule)
}

func TestAScenarioWithRandomnessOfItsOwnIsToldSo(t *testing.T) {
	f := find(t, func(t testing.TB) {
		a, b := make(chan int, 1), make(chan int, 1)
		select {
		case a <- 1:
		case b <- 1:
			t.Error("the second case")
		}
	})
	assert.Contains(t, f.Error(), "randomness of its own")
}

func TestAReplayChecksItsSteps(t *testing.T) {
	replay := stmtest.Options{Replay: find(t, loseAnUpdate).Schedule}
	assert.Nil(t, stmtest.Find(t, replay, bugs[0].mended))
	f := stmtest.Find(t, replay, func(t testing.TB) { t.Error(tvar.New(0).Swap(1)) })
	require.NotNil(t, f)
	assert.Contains(t, f.Error(), "did not take the schedule's steps")
}

func TestAScenarioWithTooManyStepsIsToldTheLimit(t *testing.T) {
	f := stmtest.Find(t, stmtest.Options{MaxSteps: 300}, func(testing.TB) {
		for v := tvar.New(0); ; {
			v.Update(increment)
			v.Load()
		}
	})
	require.NotNil(t, f)
	assert.Contains(t, f.Error(), "has not ended after 300 steps")
	assert.Contains(t, f.Error(), "MaxSteps: 300}")
	assert.LessOrEqual(t, len(table(f, "Steps")), 31)
}

func TestTheClockMovesForAScenarioThatPolls(t *testing.T) {
	pollFor := func(want time.Duration) func(testing.TB) {
		return func(t testing.TB) {
			var done tvar.Var[bool]
			start := time.Now()
			time.AfterFunc(time.Hour, func() { done.Store(true) })
			for !done.Load() {
				continue
			}
			assert.Equal(t, want, time.Since(start).Truncate(time.Second))
		}
	}
	options := stmtest.Options{Schedules: 6, MaxSteps: 2000}
	assert.Nil(t, stmtest.Find(t, options, pollFor(time.Hour)))
	f := stmtest.Find(t, options, pollFor(0))
	require.NotNil(t, f)
	assert.Contains(t, f.Error(), "the clock also moved")
	options.Replay = f.Schedule
	assert.ErrorContains(t, stmtest.Find(t, options, pollFor(0)), "1h0m0s")
}

func TestWorkThatFollowsPollingDoesNotInheritItsFastClock(t *testing.T) {
	assert.Nil(t, stmtest.Find(t, stmtest.Options{Schedules: 3, MaxSteps: 2000}, func(t testing.TB) {
		v := tvar.New(0)
		for start := time.Now(); time.Since(start) < time.Second; {
			v.Load()
		}
		start := time.Now()
		for range 200 {
			v.Update(increment)
		}
		assert.Less(t, time.Since(start), time.Second)
	}))
}

func TestAFailureThatLeavesAPollerIsShrunkWithoutWaitingForIt(t *testing.T) {
	const maxSteps = 5000
	var longRuns atomic.Int64
	f := stmtest.Find(t, stmtest.Options{Schedules: 500, MaxSteps: maxSteps}, func(t testing.TB) {
		var done tvar.Var[bool]
		go func() {
			for polls := 0; !done.Load(); polls++ {
				if polls == maxSteps/2 {
					longRuns.Add(1)
				}
			}
		}()
		loseAnUpdate(t)
		if !t.Failed() {
			done.Store(true)
		}
	})
	require.NotNil(t, f)
	assert.EqualValues(t, 1, longRuns.Load())
	assert.NotContains(t, f.Error(), "does not always replay")
	assert.Contains(t, f.Error(), "MaxSteps: 5000}", "the replay keeps the user's limit")
}

func TestAnAssertionsTraceEndsAtTheUsersLines(t *testing.T) {
	f := find(t, func(t testing.TB) { together(func() { assert.Fail(t, "wrong") }) })
	assert.NotContains(t, f.Error(), "waitgroup.go")
	assert.NotContains(t, f.Error(), "runtime/asm_", "nor under -trimpath")
}

func TestWhatCannotBeControlledIsNamed(t *testing.T) {
	if testing.Short() {
		t.Skip("the watchdog takes seconds")
	}
	t.Parallel()
	outside := make(chan int)
	var stop atomic.Bool
	defer stop.Store(true)
	defer close(outside)
	var wg sync.WaitGroup // and not parallel tests, of which few may run at once
	defer wg.Wait()
	for cause, scenario := range map[string]func(testing.TB){
		"waits for a mutex at stmtest_test.go": func(testing.TB) {
			var mu sync.Mutex
			v := tvar.New(0)
			add := func() {
				mu.Lock()
				defer mu.Unlock()
				v.Update(increment)
			}
			together(add, add)
		},
		"something outside the scenario (chan receive)": func(testing.TB) { <-outside },
		"does not end": func(testing.TB) {
			for !stop.Load() {
				time.Sleep(time.Millisecond)
			}
		},
		"calls synctest.Wait": func(testing.TB) {
			tvar.New(0).Load()
			go func() { time.Sleep(time.Second) }()
			synctest.Wait()
		},
	} {
		wg.Go(func() {
			f := stmtest.Find(t, stmtest.Options{Schedules: 500}, scenario)
			if assert.NotNil(t, f, cause) {
				assert.Contains(t, f.Error(), cause)
				assert.Regexp(t, `^r`, f.Schedule, "it is not shrunk")
			}
		})
	}
}

func TestGoroutinesOutsideTheScenarioDoNotStop(t *testing.T) {
	var asked, answered atomic.Int64
	var over atomic.Bool
	v := tvar.New(0)
	serve := func() {
		for !over.Load() {
			if n := asked.Load(); n > answered.Load() {
				v.Update(increment)
				answered.Store(n)
			}
			prim.Yield()
		}
	}
	for _, outsider := range []func(){serve, func() { synctest.Test(t, func(*testing.T) { serve() }) }} {
		over.Store(false)
		together(outsider, func() {
			defer over.Store(true)
			// The scenario's goroutine never stops, so no other could be given a turn meanwhile.
			assert.Nil(t, stmtest.Find(t, stmtest.Options{Schedules: 3}, func(testing.TB) {
				for n := asked.Add(1); answered.Load() < n; {
					prim.Yield()
				}
			}))
		})
	}
	assert.Equal(t, 6, v.Load())
}

func TestTheGatesAreOffOnceFindReturns(t *testing.T) {
	_ = find(t, func(t testing.TB) { assert.False(t, prim.Gated()) })
	assert.False(t, prim.Gated())
}

func TestMisusePanics(t *testing.T) {
	nothing := func(testing.TB) {}
	misuses := []func(){
		func() { stmtest.Run(nil, nothing) },
		func() { stmtest.Run(t, nil) },
		func() { _ = stmtest.Find(t, stmtest.Options{Schedules: -1}, nothing) },
		func() { _ = stmtest.Find(t, stmtest.Options{MaxSteps: -1}, nothing) },
	}
	for _, text := range []string{"x", "r1-0", "s1-2.3", "s1-0-0000", "s1-2q-0000", "s1-2x99999999999-0000"} {
		misuses = append(misuses, func() { _ = stmtest.Find(t, stmtest.Options{Replay: text}, nothing) })
	}
	check := func(misuse func()) {
		defer func() { assert.Regexp(t, `^stmtest: .*; `, recover()) }()
		misuse()
	}
	for _, misuse := range misuses {
		check(misuse)
	}
	synctest.Test(t, func(t *testing.T) { check(func() { stmtest.Run(t, nothing) }) })
	assert.False(t, prim.Gated())
}

// inChild runs the test again in a process of its own, which must fail, and returns the output.
func inChild(t *testing.T, argument string) string {
	ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
	defer cancel()
	cmd := exec.CommandContext(ctx, os.Args[0], "-test.run=^"+t.Name()+"$")
	cmd.Env = append(os.Environ(), "STMTEST_CHILD="+argument)
	out, err := cmd.CombinedOutput()
	require.Error(t, err, "%s", out)
	return string(out)
}

func TestRunFailsTheTest(t *testing.T) {
	if _, child := os.LookupEnv("STMTEST_CHILD"); child {
		stmtest.Run(t, loseAnUpdate)
		return
	}
	assert.Regexp(t, `stmtest_test.go:\d+: stmtest: schedule \d+ failed`, inChild(t, ""))
}

func TestTheScheduleThatEndsTheProcessCanBeFound(t *testing.T) {
	if replay, child := os.LookupEnv("STMTEST_CHILD"); child {
		_ = stmtest.Find(t, stmtest.Options{Replay: replay, Log: os.Stderr}, func(testing.TB) {
			v := tvar.New(0)
			go func() { v.Store(1); v.Store(2); v.Store(3) }()
			go func() {
				if v.Load() == 2 {
					panic("boom")
				}
			}()
		})
		return
	}
	tried := regexp.MustCompile(`trying "(.*)"`).FindAllStringSubmatch(inChild(t, ""), -1)
	require.NotEmpty(t, tried)
	out := inChild(t, tried[len(tried)-1][1])
	assert.Regexp(t, `tvar.Var.Load\npanic: boom`, out)
	assert.Equal(t, 1, strings.Count(out, "trying"))
}

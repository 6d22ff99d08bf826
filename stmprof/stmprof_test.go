package stmprof_test

import (
	"context"
	"fmt"
	"net/http/httptest"
	"runtime"
	"testing"
	"testing/synctest"
	"time"
	"weak"

	"github.com/google/pprof/profile"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tandem/tandem/internal/check/testkit"
	"github.com/tandem/tandem/internal/engine"
	"github.com/tandem/tandem/retry"
	"github.com/tandem/tandem/schan"
	"github.com/tandem/tandem/sched"
	"github.com/tandem/tandem/sevent"
	"github.com/tandem/tandem/stm"
	"github.com/tandem/tandem/stmprof"
	"github.com/tandem/tandem/tdata"
	"github.com/tandem/tandem/tmvar"
	"github.com/tandem/tandem/tvar"
)

func start(t *testing.T, every int) *stmprof.Profiler {
	return startWith(t, stmprof.Options{SampleEvery: every})
}

func startWith(t testing.TB, o stmprof.Options) *stmprof.Profiler {
	p, err := stmprof.Start(o)
	require.NoError(t, err)
	t.Cleanup(p.Stop)
	return p
}

// nextLine returns the place of the line after its call.
func nextLine() string {
	_, file, line, _ := runtime.Caller(1)
	return fmt.Sprintf("%s:%d", file, line+1)
}

// lose has a transaction conflict so many times over v, after a pause each time.
// It returns the place where it reads v.
func lose(v *tvar.Var[int], times int, pause time.Duration) (site string) {
	var other tvar.Var[int]
	stm.Atomically(func(tx *stm.Tx) {
		other.Set(tx, other.Get(tx)+1)
		site = nextLine()
		seen := v.Get(tx)
		times--
		if times >= 0 && !(*engine.Tx)(tx).Protected() {
			v.Store(seen + 1)
			time.Sleep(pause)
		}
	})
	return site
}

func fetch(p *stmprof.Profiler, path string) *httptest.ResponseRecorder {
	response := httptest.NewRecorder()
	p.ServeHTTP(response, httptest.NewRequest("GET", path, nil))
	return response
}

func page(p *stmprof.Profiler) string { return fetch(p, "/").Body.String() }

func fetchProfile(t *testing.T, p *stmprof.Profiler, path string) *profile.Profile {
	parsed, err := profile.Parse(fetch(p, path).Body)
	require.NoError(t, err)
	return parsed
}

func placeOf(s *profile.Sample) string {
	line := s.Location[0].Line[0]
	return fmt.Sprintf("%s:%d", line.Function.Filename, line.Line)
}

func TestConflictsAreBlamedOnAVariableAndALine(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		p := start(t, 1)
		vars := new([3]tvar.Var[int])
		stmprof.Name(&vars[1], "balance")
		site := lose(&vars[1], 100, time.Second)
		lose(&vars[0], 1, time.Second)
		lose(&vars[2], 2, time.Second)
		p.Stop()
		lose(&vars[1], 1, time.Second)

		assert.Equal(t, stmprof.Stats{
			Commits: 3, Conflicts: 11, Escalations: 1, Lost: 11 * time.Second,
			Reads: stmprof.Sizes{Mean: 2, Max: 2}, Writes: stmprof.Sizes{Mean: 1, Max: 1},
		}, p.Stats())
		assert.Equal(t, []stmprof.Hotspot{{"balance", site, 8, 8 * time.Second}, {"", site, 3, 3 * time.Second}}, p.Hottest())
		assert.Contains(t, fetch(p, "/debug/stm/").Body.String(), "8s lost in 8 conflicts: balance at "+site)

		named := int64(0)
		for _, s := range fetchProfile(t, p, "/debug/stm/conflict").Sample {
			assert.Equal(t, site, placeOf(s))
			if s.HasLabel("variable", "balance") {
				named += s.Value[0]
			}
		}
		assert.EqualValues(t, 8, named)
	})
}

func TestCountsAreExactAndSamplesAreScaledUp(t *testing.T) {
	const calls = 20_000
	p := start(t, 10)
	var v tvar.Var[int]
	for range calls {
		lose(&v, 1, 0)
	}
	assert.EqualValues(t, calls, p.Stats().Conflicts)
	assert.InEpsilon(t, calls, p.Hottest()[0].Conflicts, 0.2)
}

func TestPlainCallsAreListedAndCounted(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		p := start(t, 1)
		var jobs schan.Chan[int]
		var box tmvar.MVar[int]
		stmprof.Name(&jobs, "jobs")
		stmprof.Name(&box, "box")
		receiverSite := nextLine()
		testkit.Start(func() { _, _ = jobs.Recv(context.Background()) })
		takerSite := nextLine()
		testkit.Start(func() { _, _ = box.Take(t.Context()) })

		on := map[string][]string{}
		for _, w := range p.Blocked() {
			on[w.Site] = w.On
		}
		assert.Equal(t, map[string][]string{receiverSite: {"jobs"}, takerSite: {"box"}}, on)

		require.NoError(t, jobs.Send(t.Context(), 1))
		box.TryPut(1)
		synctest.Wait()
		assert.Empty(t, p.Blocked())
		assert.Equal(t, []uint64{2, 4}, []uint64{p.Stats().Waits, p.Stats().Commits})
	})
}

func TestWhatIsBlockedIsListedWithWhereAndOnWhat(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		p := start(t, 1)
		var jobs tdata.Queue[int]
		var level tvar.Var[int]
		stmprof.Name(&jobs, "jobs")
		takerSite := nextLine()
		testkit.Start(func() { _, _ = stm.EvalContext(t.Context(), jobs.Take) })
		levelSite := nextLine()
		testkit.Start(func() { stm.Atomically(func(tx *stm.Tx) { retry.Unless(tx, level.Get(tx) > 1) }) })
		e := sched.New(sched.Options[int]{})
		require.NoError(t, sched.When(t.Context(), e, 0, 0, sevent.Atomic(jobs.Peek), func(int, error) {}))

		on := map[string][]string{}
		for _, w := range p.Blocked() {
			on[w.Site] = w.On
			assert.Contains(t, w.Stack, w.Site)
		}
		assert.Equal(t, map[string][]string{takerSite: {"jobs"}, levelSite: {fmt.Sprintf("%p", &level)}, "": {"jobs"}}, on)
		assert.Contains(t, fetch(p, "/").Body.String(), "1 at "+takerSite+"\n  on jobs\n")

		for range 2 {
			time.Sleep(time.Second)
			level.Store(level.Load() + 1)
			synctest.Wait()
		}
		stm.Atomically(jobs.Close)
		require.NoError(t, e.Shutdown(t.Context()))
		synctest.Wait()
		assert.Empty(t, p.Blocked())
		assert.Equal(t, []uint64{4, 1}, []uint64{p.Stats().Waits, p.Stats().UselessWakeUps})

		waits := map[string][]int64{}
		for _, s := range fetchProfile(t, p, "/block").Sample {
			waits[placeOf(s)] = s.Value
		}
		assert.Equal(t, map[string][]int64{takerSite: {1, 2e9}, levelSite: {2, 2e9}}, waits)
	})
}

func TestNoVariableIsKeptAlive(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		p := start(t, 1)
		v := tvar.New(0)
		watch := weak.Make(v)
		stmprof.Name(v, "short-lived")
		lose(v, 2, 0)
		func(v *tvar.Var[int]) {
			testkit.StartTx(func(tx *stm.Tx) { retry.Unless(tx, v.Get(tx) < 0) })
			require.Len(t, p.Blocked(), 1)
			v.Store(-1)
		}(v)
		synctest.Wait()
		runtime.GC()
		assert.Nil(t, watch.Value())
		assert.Equal(t, "short-lived", p.Hottest()[0].Name)
	})
}

var global tvar.Var[int]

func TestAGlobalCanBeNamed(t *testing.T) {
	p := start(t, 1)
	stmprof.Name(&global, "global")
	lose(&global, 1, 0)
	assert.Equal(t, "global", p.Hottest()[0].Name)
}

func TestMisuse(t *testing.T) {
	start(t, 0)
	_, err := stmprof.Start(stmprof.Options{})
	assert.ErrorIs(t, err, stmprof.ErrRunning)
	testkit.Misuse(t, "stmprof", "SampleEvery is -1", func() { start(t, -1) })
	testkit.Misuse(t, "stmprof", "nil pointer", func() { stmprof.Name[int](nil, "") })
}

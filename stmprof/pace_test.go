package stmprof_test

import (
	"fmt"
	"regexp"
	"runtime"
	"strconv"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tandem/tandem/internal/check/testkit"
	"github.com/tandem/tandem/retry"
	"github.com/tandem/tandem/stm"
	"github.com/tandem/tandem/stmprof"
	"github.com/tandem/tandem/tvar"
)

// The engine's draws have no seed. Each tolerance here is over six standard deviations.

// commitAt makes n calls without a conflict, at that pace on the bubble's clock.
func commitAt(perSecond, n int) {
	var v tvar.Var[int]
	step := max(1, perSecond/100_000)
	for i := 1; i <= n; i++ {
		stm.Atomically(func(tx *stm.Tx) { v.Set(tx, i) })
		if i%step == 0 {
			time.Sleep(time.Duration(step) * time.Second / time.Duration(perSecond))
		}
	}
}

func sampledCommits(t *testing.T, p *stmprof.Profiler) int {
	match := regexp.MustCompile(`in a commit: .*?(\d+) samples?\)`).FindStringSubmatch(page(p))
	require.NotNil(t, match)
	n, err := strconv.Atoi(match[1])
	require.NoError(t, err)
	return n
}

func TestTheDefaultsFindTheHotspotOfASlowServiceAndCountItsSamples(t *testing.T) {
	for _, perSecond := range []time.Duration{10, 700} {
		testkit.Bubble(t, fmt.Sprint(int(perSecond), " a second"), func(t *testing.T) {
			p := start(t, 0)
			v, pause := new(tvar.Var[int]), time.Second/perSecond
			stmprof.Name(v, "total")
			site := lose(v, 1, pause)
			assert.Contains(t, page(p), "total at "+site+" (few samples, so rough: only 1 sample)\n")
			for range 346 {
				lose(v, 1, pause)
			}
			assert.Equal(t, []stmprof.Hotspot{{"total", site, 347, 347 * pause}}, p.Hottest())
			assert.Contains(t, page(p), "total at "+site+" (347 samples)\n")
		})
	}
}

func TestABusyProgramIsSampledAboutFiveThousandTimesASecond(t *testing.T) {
	for _, perSecond := range []int{100_000, 10_000_000} {
		testkit.Bubble(t, fmt.Sprint(perSecond, " a second"), func(t *testing.T) {
			if testkit.Slowdown > 1 && perSecond > 100_000 {
				t.Skip("too many calls for this build")
			}
			p := start(t, 0)
			commitAt(perSecond, perSecond/20)
			before := sampledCommits(t, p)
			commitAt(perSecond, perSecond/10)
			assert.InDelta(t, 500, sampledCommits(t, p)-before, 250)
			assert.EqualValues(t, perSecond/20+perSecond/10, p.Stats().Commits)
		})
	}
}

func TestSamplingRecoversAtOnceAfterABurst(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		p := start(t, 0)
		commitAt(10_000_000, 100_000)
		var first, later tvar.Var[int]
		stmprof.Name(&later, "later")
		time.Sleep(time.Second)
		lose(&first, 1, 0) // which shows that the burst is over
		var site string
		for range 20 {
			site = lose(&later, 1, 100*time.Millisecond)
		}
		assert.Equal(t, stmprof.Hotspot{"later", site, 20, 2 * time.Second}, p.Hottest()[0])
	})
}

func TestRareConflictsAmongManyCallsAreAllPlaced(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		p := start(t, 0)
		var v tvar.Var[int]
		for range 10 {
			commitAt(10_000_000, 10_000)
			lose(&v, 1, 0)
		}
		require.Len(t, p.Hottest(), 1)
		assert.EqualValues(t, 10, p.Hottest()[0].Conflicts)
		assert.Regexp(t, `in 10 conflicts: .*few samples`, page(p))
	})
}

func TestWeightsHoldWhileThePaceChangesAndThePoolIsEmptied(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		p := start(t, 0)
		var fast, slow tvar.Var[int]
		stmprof.Name(&fast, "fast")
		stmprof.Name(&slow, "slow")
		for range 8 {
			for range 2000 {
				lose(&fast, 1, 20*time.Microsecond)
			}
			runtime.GC()
			runtime.GC()
			for range 200 {
				lose(&slow, 1, time.Millisecond)
			}
		}
		hottest := p.Hottest()
		require.Len(t, hottest, 2)
		assert.Equal(t, "slow", hottest[0].Name)
		assert.InEpsilon(t, 1600, hottest[0].Conflicts, 0.4)
		assert.InEpsilon(t, 1600*time.Millisecond, hottest[0].Lost, 0.4)
		assert.InEpsilon(t, 16_000, hottest[1].Conflicts, 0.2)
		assert.InEpsilon(t, 320*time.Millisecond, hottest[1].Lost, 0.2)
	})
}

// Each waiter has a Tx of its own, which is new and makes no other call.
func TestNewTransactionsAreSampledAsOftenAsPooledOnes(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		const calls = 10_000 / testkit.Slowdown
		p := start(t, 4)
		var open tvar.Var[bool]
		for range calls {
			go stm.Atomically(func(tx *stm.Tx) { retry.Unless(tx, open.Get(tx)) })
		}
		synctest.Wait()
		assert.Len(t, p.Blocked(), calls)
		open.Store(true)
		synctest.Wait()
		var waits int64
		for _, s := range fetchProfile(t, p, "/block").Sample {
			waits += s.Value[0]
		}
		assert.InEpsilon(t, calls, waits, 0.11*testkit.Slowdown)
	})
}

func TestFrequentWaitsAreScaledUp(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		const waits, each = 10_000, 20 * time.Microsecond
		p := start(t, 0)
		var turn tvar.Var[int]
		go func() {
			for i := range waits {
				stm.Atomically(func(tx *stm.Tx) { retry.Unless(tx, turn.Get(tx) > i) })
			}
		}()
		for i := range waits {
			time.Sleep(each)
			turn.Store(i + 1)
		}
		synctest.Wait()
		samples := fetchProfile(t, p, "/block").Sample
		require.Len(t, samples, 1)
		assert.InEpsilon(t, waits, samples[0].Value[0], 0.2)
		assert.InEpsilon(t, waits*each, samples[0].Value[1], 0.2)
	})
}

// BenchmarkTransfer shows what a profiler with the defaults costs a small transaction.
func BenchmarkTransfer(b *testing.B) {
	transfer := func(b *testing.B) {
		from, to := tvar.New(0), tvar.New(0)
		for b.Loop() {
			stm.Atomically(func(tx *stm.Tx) {
				from.Set(tx, from.Get(tx)-1)
				to.Set(tx, to.Get(tx)+1)
			})
		}
	}
	b.Run("profiler=off", transfer)
	b.Run("profiler=on", func(b *testing.B) {
		startWith(b, stmprof.Options{Locks: true})
		transfer(b)
	})
}

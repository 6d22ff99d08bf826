package tdata_test

import (
	"context"
	"math"
	"math/rand/v2"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tandem/tandem/internal/check/testkit"
	"github.com/tandem/tandem/orelse"
	"github.com/tandem/tandem/retry"
	"github.com/tandem/tandem/stm"
	"github.com/tandem/tandem/tdata"
)

// The model is the time that the bucket holds, of which a token is one interval.
func TestALimiterFollowsItsModel(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		random := rand.New(rand.NewPCG(1, 2))
		for range 50 {
			every, burst := time.Duration(1+random.IntN(9)), 1+random.IntN(5)
			l, full := tdata.NewLimiter(every, burst), every*time.Duration(burst)
			held := full
			for range 100 {
				pause, n, keep := time.Duration(random.IntN(12)), random.IntN(burst+1), random.IntN(4) > 0
				time.Sleep(pause)
				held = min(full, held+pause)
				require.EqualValues(t, held/every, stm.Eval(l.Available))
				cost, start := time.Duration(n)*every, time.Now()
				if random.IntN(4) == 0 {
					stm.Atomically(func(tx *stm.Tx) { l.Acquire(tx, n) })
					require.Equal(t, max(0, cost-held), time.Since(start))
					held = max(0, held-cost)
					continue
				}
				var got bool
				stm.Atomically(func(tx *stm.Tx) {
					orelse.Try(tx, func(tx *stm.Tx) { got = l.TryAcquire(tx, n); retry.Unless(tx, keep) })
				})
				require.Equal(t, held >= cost, got)
				if got && keep {
					held -= cost
				}
			}
		}
	})
}

func TestATokenAPermitAndAJobAreTakenTogetherOrNotAtAll(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var jobs tdata.Queue[int]
		rate, slots := tdata.NewLimiter(time.Hour, 1), tdata.NewSemaphore(0)
		worker := testkit.StartTx(func(tx *stm.Tx) {
			rate.Acquire(tx, 1)
			slots.Acquire(tx, 1)
			_, _ = jobs.Take(tx)
		})
		stm.Atomically(func(tx *stm.Tx) { slots.Release(tx, 1) })
		assert.True(t, stm.Eval(func(tx *stm.Tx) bool { return rate.TryAcquire(tx, 1) }), "the worker has kept the token")
		require.NoError(t, jobs.PutContext(t.Context(), 1))
		require.False(t, worker.Done())
		assert.Equal(t, []int{1, 1}, []int{stm.Eval(slots.Available), stm.Eval(jobs.Len)})
		time.Sleep(time.Hour)
		assert.True(t, worker.Done())
	})
}

func TestALimiterTakesExtremeRates(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		for _, every := range []time.Duration{1, math.MaxInt64} {
			l := tdata.NewLimiter(every, math.MaxInt)
			all := func(tx *stm.Tx) bool { return l.TryAcquire(tx, math.MaxInt) }
			assert.True(t, stm.Eval(all))
			time.Sleep(time.Second)
			assert.False(t, stm.Eval(all))
			stm.Atomically(func(tx *stm.Tx) { l.SetRate(tx, math.MaxInt, every) })
			time.Sleep(time.Hour)
			assert.Equal(t, every == 1, stm.Eval(all))
		}
	})
}

func TestLimiterMisuse(t *testing.T) {
	l := tdata.NewLimiter(time.Hour, 2)
	for words, body := range map[string]func(*stm.Tx){
		"every 0s":     func(*stm.Tx) { tdata.NewLimiter(0, 1) },
		"burst of 0":   func(*stm.Tx) { tdata.NewLimiter(1, 0) },
		"3 tokens":     func(tx *stm.Tx) { l.Acquire(tx, 3) },
		"-1 tokens":    func(tx *stm.Tx) { l.TryAcquire(tx, -1) },
		"0 tokens per": func(tx *stm.Tx) { l.SetRate(tx, 0, 1) },
		"per 0s":       func(tx *stm.Tx) { l.SetRate(tx, 1, 0) },
		"no rate":      func(tx *stm.Tx) { new(tdata.Limiter).SetRate(tx, 1, 1) },
		"make it":      func(tx *stm.Tx) { new(tdata.Limiter).Available(tx) },
		"NewLimiter":   func(tx *stm.Tx) { new(tdata.Limiter).Acquire(tx, 0) },
	} {
		testkit.Misuse(t, "tdata", words, func() { stm.Atomically(body) })
	}
	testkit.Misuse(t, "tdata", "3 tokens", func() { _ = l.AcquireContext(t.Context(), 3) })
	testkit.Misuse(t, "tdata", "nil context", func() { _ = l.AcquireContext(nil, 1) }) //nolint:staticcheck // the misuse
	assert.True(t, stm.Eval(func(tx *stm.Tx) bool { return l.TryAcquire(tx, 2) }))
}

func TestSetRateIsExactAtAnyRate(t *testing.T) {
	for _, c := range []struct {
		tokens int
		per    time.Duration
		burst  int
	}{
		{600_000_000, time.Second, 64 << 10},
		{600_000_000, time.Second, 1},
		{2_000_000_000, time.Second, 1001},
		{7, 24 * time.Hour, 1},
	} {
		synctest.Test(t, func(t *testing.T) {
			const calls = 3000
			l := tdata.NewLimiter(time.Hour, c.burst)
			stm.Atomically(func(tx *stm.Tx) { l.Acquire(tx, c.burst); l.SetRate(tx, c.tokens, c.per) })
			start := time.Now()
			testkit.Parallel(3, func(int) {
				for range calls / 3 {
					assert.NoError(t, l.AcquireContext(t.Context(), c.burst))
				}
			})
			want := calls * float64(c.burst) / float64(c.tokens) * float64(c.per)
			assert.InEpsilon(t, want, float64(time.Since(start)), 0.001, "%+v", c)
			assert.GreaterOrEqual(t, float64(time.Since(start)), want*(1-1e-12), "%+v", c)
		})
	}
}

func TestSetRateReachesWaitersAndKeepsWhatHasFallenDue(t *testing.T) {
	for name, wait := range map[string]func(*tdata.Limiter){
		"Acquire":        func(l *tdata.Limiter) { stm.Atomically(func(tx *stm.Tx) { l.Acquire(tx, 2) }) },
		"AcquireContext": func(l *tdata.Limiter) { _ = l.AcquireContext(context.Background(), 2) },
	} {
		for _, every := range []time.Duration{time.Second, 10 * time.Hour} {
			testkit.Bubble(t, name, func(t *testing.T) {
				l := tdata.NewLimiter(time.Hour, 2)
				wait(l)
				waiter := testkit.Start(func() { wait(l) })
				time.Sleep(90 * time.Minute)
				stm.Snapshot(func(tx *stm.Tx) { assert.Equal(t, 1, l.Available(tx)) })
				stm.Atomically(func(tx *stm.Tx) { l.SetRate(tx, 1, every) })
				time.Sleep(every/2 - 1)
				require.False(t, waiter.Done())
				time.Sleep(time.Nanosecond)
				assert.True(t, waiter.Done())
			})
		}
	}
}

func TestALimiterFromOutsideABubbleKeepsItsRateInside(t *testing.T) {
	l := tdata.NewLimiter(time.Second, 1)
	synctest.Test(t, func(t *testing.T) {
		start := time.Now()
		for range 3 {
			require.NoError(t, l.AcquireContext(t.Context(), 1))
		}
		assert.Equal(t, 2*time.Second, time.Since(start))
	})
}

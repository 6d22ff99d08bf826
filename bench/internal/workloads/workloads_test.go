package workloads

import (
	"context"
	"runtime"
	"slices"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.uber.org/goleak"

	"github.com/tandem/tandem/tdata"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

func TestChecksNoticeALostOperation(t *testing.T) {
	for _, w := range transferWorkloads() {
		for _, a := range w.Approaches {
			assert.Error(t, a.Setup(Params{Goroutines: 1}).Check(1), w.Name)
		}
	}
}

func TestTheAgencysCheckNoticesALostBooking(t *testing.T) {
	var a agency
	a.stock[1].set(nil, 0, stock{total: 1})
	a.book(nil, 0, new([kinds][queries]int))
	require.NoError(t, a.check(nil, 1))
	a.customers.set(nil, 0, nil)
	assert.ErrorContains(t, a.check(nil, 1), "1 of 1 booked")
}

func TestThePoolsCheckNoticesAPermitLentTwice(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		trial := pooling("bottomless", func() pool { return pool{func() {}, func() {}, func() bool { return true }} }).Setup(Params{})
		var holders sync.WaitGroup
		for range poolSize + 1 {
			holders.Go(func() { trial.Run(new(Worker), 1) })
		}
		holders.Wait()
		assert.ErrorContains(t, trial.Check(poolSize+1), "lent twice")
	})
}

func TestAStarvedVisitorGivesUpAndNotesItsWait(t *testing.T) {
	regularsOnly := func() lock {
		key := make(chan struct{}, 1)
		return lock{
			acquire: func(ctx context.Context) error {
				if ctx.Done() != nil {
					<-ctx.Done()
					return ctx.Err()
				}
				key <- struct{}{}
				return nil
			},
			release: func() { time.Sleep(holding); <-key },
		}
	}
	synctest.Test(t, func(t *testing.T) {
		trial, visitor := visiting("", regularsOnly).Setup(Params{}), new(Worker)
		trial.Run(visitor, 1)
		require.NoError(t, trial.Check(1))
		assert.Equal(t, []time.Duration{patience}, visitor.Waits)
	})
}

func TestEveryLoadWorksEndsAndPassesItsCheck(t *testing.T) {
	for _, w := range slices.Concat(crowdWorkloads(), watchedWorkloads()) {
		for _, a := range w.Approaches {
			if a.Adjust != nil {
				continue // another size of the one before
			}
			t.Run(w.Name+"/"+a.Name, func(t *testing.T) {
				require.NoError(t, a.Setup(Params{Goroutines: 1}).Check(0), "one that never began")
				trial, observer := a.Setup(Params{Goroutines: min(w.Params.Goroutines, 200)}), NewWorker(0, Params{})
				for observer.Observed == 0 {
					trial.Run(observer, 1)
				}
				require.NoError(t, trial.Check(0))
			})
		}
	}
}

func TestTheChecksOfLoadsNoticeAWrongResult(t *testing.T) {
	leaky := audited(func(*atomic.Bool) ledger { return ledger{func(int, int) {}, func() int { return 1 }} })
	forgetful := watching(0, func() watchedMap { return watchedMap{write: func(int, bool) {}, length: func() int { return -1 }} })
	assert.ErrorContains(t, leaky(Params{Goroutines: 1}).Check(0), "the sum of the accounts")
	assert.ErrorContains(t, forgetful(Params{Goroutines: 1}).Check(0), "the number of keys")
}

func TestALoadCountsAndTimesItsMembersOnlyOnceItIsObserved(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		const each = 700 * time.Microsecond
		l, observer := newLoad(), new(Worker)
		for range 2 {
			l.count(func(int) bool { time.Sleep(each); return !l.stopped.Load() })
		}
		trial := l.trial(func() {}, func() error { return nil })
		time.Sleep(time.Hour)
		trial.Run(observer, 1)
		require.NoError(t, trial.Check(0))
		assert.Equal(t, 2*int(lookEvery/each), observer.Observed)
		assert.Equal(t, []time.Duration{each, each}, observer.Waits)
	})
}

func TestTheMapsFirstWritesAllocateNoMoreThanItsLaterOnes(t *testing.T) {
	const writes = 4000
	p := Params{Variables: 5 * writes}
	trial, w := mapping(stmTable[tdata.Map[int, int]])(p), NewWorker(0, p)
	allocs := func() float64 {
		var before, after runtime.MemStats
		runtime.ReadMemStats(&before)
		trial.Run(w, writes)
		runtime.ReadMemStats(&after)
		return float64(after.Mallocs-before.Mallocs) / writes
	}
	first := allocs()
	trial.Run(w, 15*writes)
	assert.Less(t, first, allocs()+0.4, "under -race, pools drop things at random")
}

package stm_test

import (
	"math/rand/v2"
	"runtime"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/tandem/tandem/internal/check/testkit"
	"github.com/tandem/tandem/stm"
	"github.com/tandem/tandem/tvar"
)

func TestTransfersThatQueueBehindAProtectedReaderNeedFewRuns(t *testing.T) {
	for _, accounts := range []int{2, 100} {
		const transfers = 2000
		vars, random := make([]tvar.Var[int], accounts), rand.New(rand.NewPCG(1, 2))
		release := holdReading(func(tx *stm.Tx) { sum(tx, vars) })
		var runs, protected, beforeFirstCommit atomic.Int32
		var wg sync.WaitGroup
		for range transfers {
			from := random.IntN(accounts)
			to := (from + 1 + random.IntN(accounts-1)) % accounts
			wg.Go(func() {
				stm.Atomically(func(tx *stm.Tx) {
					runs.Add(1)
					if testkit.Protected(tx) {
						protected.Add(1)
					}
					vars[from].Set(tx, vars[from].Get(tx)-1)
					vars[to].Set(tx, vars[to].Get(tx)+1)
				})
				beforeFirstCommit.CompareAndSwap(0, runs.Load())
			})
		}
		awaitContenders(transfers)
		queued := runs.Load()
		release()
		wg.Wait()
		assert.EqualValues(t, transfers, queued)
		assert.Less(t, beforeFirstCommit.Load()-queued, int32(transfers/4))
		assert.Less(t, runs.Load(), int32(3*transfers))
		assert.Less(t, protected.Load(), int32(transfers/20))
		assert.Zero(t, stm.Eval(func(tx *stm.Tx) int { return sum(tx, vars) }))
	}
}

func TestWaitingForAReservationCostsNoRun(t *testing.T) {
	var v tvar.Var[int]
	release := holdReserved(&v)
	go func() { awaitContenders(1); release() }()
	runs := 0
	stm.Atomically(func(tx *stm.Tx) { runs++; v.Modify(tx, inc) })
	assert.Equal(t, 1, runs)
}

func TestAKeptOutWriterWithASlowBodyHoldsBackNoOther(t *testing.T) {
	var v, other tvar.Var[int]
	release, stuck := holdReserved(&v), make(chan struct{})
	var slow, quick sync.WaitGroup
	slow.Go(func() {
		stm.Atomically(func(tx *stm.Tx) {
			if other.Get(tx) != 0 {
				<-stuck
			}
			v.Modify(tx, inc)
		})
	})
	awaitContenders(1)
	quick.Go(func() { v.Update(inc) })
	awaitContenders(2)
	other.Store(1)
	release()
	quick.Wait()
	close(stuck)
	slow.Wait()
	assert.Equal(t, 2, v.Load())
}

// The rival gives its core up only while it holds the variable, so the waiter never finds it free.
func TestNobodyIsKeptOutForEverByARivalThatReservesAgainAtOnce(t *testing.T) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(1))
	for name, c := range map[string]struct {
		prepare func(*stm.Tx)
		most    int
	}{
		"a protected call": {testkit.LoseUntilProtected, 30},
		"a writer":         {func(*stm.Tx) {}, 600},
	} {
		var v tvar.Var[int]
		var done atomic.Bool
		var waiter sync.WaitGroup
		start := sync.OnceFunc(func() {
			waiter.Go(func() { stm.Atomically(func(tx *stm.Tx) { c.prepare(tx); v.Modify(tx, inc) }); done.Store(true) })
			awaitContenders(1)
		})
		for turns := 0; !done.Load() && assert.Less(t, turns, c.most, name); turns++ {
			stm.Atomically(func(tx *stm.Tx) {
				testkit.LoseUntilProtected(tx)
				v.Get(tx)
				start()
				runtime.Gosched()
			})
		}
		waiter.Wait()
	}
}

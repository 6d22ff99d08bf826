package workloads

import (
	"context"
	"sync"
	"time"

	"github.com/tandem/tandem/bench/internal/settings"
	"github.com/tandem/tandem/stm"
	"github.com/tandem/tandem/tmvar"
)

// visitorWorkload asks how long an occasional user waits for a lock that is never idle.
func visitorWorkload() Workload {
	return Workload{
		Name: "pool-visitor", About: "wait, for 100 ms at most, for a lock that 4 busy goroutines share",
		Params: Params{Work: holding}, Axes: []Axis{settings.Work}, Focus: OnWaits,
		Approaches: []Approach{visiting("stm", tmvarLock), visiting("mutex", mutexLock)},
	}
}

const (
	regulars = 4
	// patience ends a visit that starves. It is far above a fair wait, so that giving up cannot pass for one.
	patience = 100 * time.Millisecond
	// absence lets the regulars take the lock back, so that each visit starts as a stranger's.
	absence = time.Millisecond
)

// A lock's acquire may give up, with an error, once ctx is done.
type lock struct {
	acquire func(ctx context.Context) error
	release func()
}

func tmvarLock() lock {
	key := tmvar.New(true)
	return lock{
		acquire: func(ctx context.Context) error {
			return stm.AtomicallyContext(ctx, func(tx *stm.Tx) error { key.Take(tx); return nil })
		},
		release: func() { stm.Atomically(func(tx *stm.Tx) { key.Put(tx, true) }) },
	}
}

// mutexLock never gives up, and need not: a sync.Mutex starves nobody.
func mutexLock() lock {
	mu := new(sync.Mutex)
	return lock{func(context.Context) error { mu.Lock(); return nil }, mu.Unlock}
}

func visiting(name string, newLock func() lock) Approach {
	return Approach{Name: name, Setup: func(p Params) Trial {
		l := newLock()
		var holders census
		hold := func(work func()) {
			holders.enter()
			work()
			holders.leave()
			l.release()
		}
		open, shut := context.WithCancel(context.Background())
		var busy sync.WaitGroup
		for id := range regulars {
			w := NewWorker(id, p)
			busy.Go(func() {
				for open.Err() == nil {
					must(l.acquire(context.Background()))
					hold(w.Work)
				}
			})
		}
		return Trial{
			Run: func(w *Worker, n int) {
				for range n {
					time.Sleep(absence)
					if l.visit(w) {
						hold(func() {})
					}
				}
			},
			Check: func(int) error {
				shut()
				busy.Wait()
				return expect("the most holders at once", max(1, holders.most), 1)
			},
		}
	}}
}

// visit notes in w how long it waits for l, and reports whether it got it.
func (l lock) visit(w *Worker) bool {
	start := time.Now()
	ctx, cancel := context.WithTimeout(context.Background(), patience)
	defer cancel()
	err := l.acquire(ctx)
	w.Waits = append(w.Waits, time.Since(start))
	return err == nil
}

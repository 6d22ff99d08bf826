package workloads

import (
	"context"
	"errors"
	"sync"
	"time"

	"golang.org/x/sync/semaphore"

	"github.com/tandem/tandem/bench/internal/settings"
	"github.com/tandem/tandem/retry"
	"github.com/tandem/tandem/stm"
	"github.com/tandem/tandem/tvar"
)

// poolWorkload asks whether everybody gets a turn when those who give a permit
// back ask again at once.
func poolWorkload() Workload {
	return Workload{
		Name: "pool", About: "take one of 4 permits, sleep for 200 µs, and give it back",
		Params: Params{Goroutines: 64}, Axes: []Axis{settings.Goroutines, settings.Work}, Focus: OnShares,
		Approaches: []Approach{pooling("stm", varPool), pooling("channel", channelPool), pooling("x/sync semaphore", weightedPool)},
	}
}

const (
	poolSize = 4
	holding  = 200 * time.Microsecond // an idle runtime may sleep for a millisecond, under every approach
)

// A pool lends poolSize permits.
type pool struct {
	acquire, release func()
	full             func() bool // whether every permit is back
}

// varPool is a plain variable, so that any fairness it shows is the engine's.
func varPool() pool {
	free := tvar.New(poolSize)
	return pool{
		acquire: func() {
			stm.Atomically(func(tx *stm.Tx) {
				n := free.Get(tx)
				retry.Unless(tx, n > 0)
				free.Set(tx, n-1)
			})
		},
		release: func() { stm.Atomically(func(tx *stm.Tx) { free.Set(tx, free.Get(tx)+1) }) },
		full:    func() bool { return free.Load() == poolSize },
	}
}

func channelPool() pool {
	lent := make(chan struct{}, poolSize)
	return pool{
		acquire: func() { lent <- struct{}{} },
		release: func() { <-lent },
		full:    func() bool { return len(lent) == 0 },
	}
}

func weightedPool() pool {
	permits := semaphore.NewWeighted(poolSize)
	return pool{
		acquire: func() { must(permits.Acquire(context.Background(), 1)) },
		release: func() { permits.Release(1) },
		full:    func() bool { return permits.TryAcquire(poolSize) },
	}
}

// pooling ends even if the pool is unfair: those who are served leave when the
// round is over, and then the starved get their turn.
func pooling(name string, newPool func() pool) Approach {
	return Approach{Name: name, Setup: func(Params) Trial {
		permits := newPool()
		var holders census
		return Trial{
			Run: func(w *Worker, n int) {
				for range n {
					permits.acquire()
					holders.enter()
					w.Work()
					time.Sleep(holding)
					holders.leave()
					permits.release()
				}
			},
			Check: func(ops int) error {
				if holders.most > poolSize || !permits.full() {
					return errors.New("a permit was lost, or lent twice")
				}
				return expect("the number of turns", holders.turns, ops)
			},
		}
	}}
}

// A census counts those who hold a permit, apart from the pool under test.
type census struct {
	mu               sync.Mutex // guards the rest
	now, most, turns int
}

func (c *census) enter() {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.now++
	c.turns++
	c.most = max(c.most, c.now)
}

func (c *census) leave() {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.now--
}

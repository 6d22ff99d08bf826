package workloads

import (
	"context"
	"sync"

	"github.com/tandem/tandem/bench/internal/settings"
	"github.com/tandem/tandem/retry"
	"github.com/tandem/tandem/stm"
	"github.com/tandem/tandem/tdata"
	"github.com/tandem/tandem/tmvar"
	"github.com/tandem/tandem/tvar"
)

func blockingWorkloads() []Workload {
	boxes := fanOut("stm", tmvarPipe)
	permits := Approach{Name: "stm", Setup: stmPermits}
	return []Workload{
		{
			Name: "queue", About: "pass an item through a queue of 128, to consumers whose number is variables", Crowded: true,
			Params: Params{Variables: 1}, Axes: []Axis{settings.Goroutines, settings.Variables},
			Approaches: []Approach{fanOut("stm", queuePipe(128)), fanOut("channel of 128", goPipe(128))},
		},
		{
			Name: "queue-waiters", About: "pass an item through a queue of 1, to consumers whose number is variables", Crowded: true,
			Params: Params{Variables: 1000}, Axes: []Axis{settings.Variables},
			Approaches: []Approach{fanOut("stm", queuePipe(1)), fanOut("channel of 1", goPipe(1))},
		},
		{
			Name: "tmvar-waiters", About: "pass an item to one of 1,000 takers of a TMVar", Scaling: true, Question: crowds,
			Params: Params{Variables: 1000}, Approaches: []Approach{boxes, resized(boxes, "10 waiters", 10)},
		},
		{
			Name: "semaphore-waiters", About: "release a permit to one of 1,000 waiters", Scaling: true, Question: crowds,
			Params: Params{Variables: 1000}, Approaches: []Approach{permits, resized(permits, "10 waiters", 10)},
		},
		{
			Name: "mvar", About: "a round trip between two goroutines through two MVars",
			Approaches: []Approach{roundTrip("stm", mvarPipe), roundTrip("two channels", goPipe(0))},
		},
	}
}

func queuePipe(capacity int) func() pipe {
	return func() pipe {
		q := tdata.NewBoundedQueue[int](capacity)
		return pipe{
			put: func(v int) { stm.Atomically(func(tx *stm.Tx) { must(q.Put(tx, v)) }) },
			take: func() (v int) {
				stm.Atomically(func(tx *stm.Tx) { v = mustGet(q.Take(tx)) })
				return v
			},
		}
	}
}

func tmvarPipe() pipe {
	box := new(tmvar.TMVar[int])
	return pipe{
		put:  func(v int) { stm.Atomically(func(tx *stm.Tx) { box.Put(tx, v) }) },
		take: func() int { return stm.Eval(box.Take) },
	}
}

func mvarPipe() pipe {
	box, ctx := new(tmvar.MVar[int]), context.Background()
	return pipe{func(v int) { must(box.Put(ctx, v)) }, func() int { return mustGet(box.Take(ctx)) }}
}

// stmPermits releases one permit at a time, each once the last has been taken.
func stmPermits(p Params) Trial {
	permits, receipts := tdata.NewSemaphore(0), tdata.NewSemaphore(1)
	ctx, stop := context.WithCancel(context.Background())
	taken := make([]int, p.Variables)
	var started, waiters sync.WaitGroup
	started.Add(len(taken))
	for i := range taken {
		waiters.Go(func() {
			started.Done()
			for stm.AtomicallyContext(ctx, func(tx *stm.Tx) error {
				permits.Acquire(tx, 1)
				receipts.Release(tx, 1)
				return nil
			}) == nil {
				taken[i]++
			}
		})
	}
	started.Wait()
	release := func(_ *Worker, n int) {
		for range n {
			stm.Atomically(func(tx *stm.Tx) {
				receipts.Acquire(tx, 1)
				permits.Release(tx, 1)
			})
		}
	}
	release(nil, len(taken)) // a waiter's first turn grows its stack, and a short round would time little else
	return Trial{
		Run: release,
		Check: func(ops int) error {
			stop()
			waiters.Wait()
			return expect("the number of permits", sum(taken)+stm.Eval(permits.Available), len(taken)+ops)
		},
	}
}

func retryWorkloads() []Workload {
	return []Workload{
		{
			Name: "retry", About: "a round trip between two goroutines that block by retry",
			Approaches: []Approach{roundTrip("stm", varPipe), roundTrip("two channels", goPipe(0))},
		},
		{
			Name: "token", About: "pass one token to one of many blocked takers, whose number is variables", Crowded: true,
			Params: Params{Variables: 1000}, Axes: []Axis{settings.Variables},
			Approaches: []Approach{fanOut("stm", varPipe), fanOut("channel of 1", goPipe(1))},
		},
	}
}

// varPipe is one variable, in which 0 means empty.
func varPipe() pipe {
	slot := new(tvar.Var[int])
	return pipe{
		put: func(v int) {
			stm.Atomically(func(tx *stm.Tx) {
				retry.Unless(tx, slot.Get(tx) == 0)
				slot.Set(tx, v)
			})
		},
		take: func() (v int) {
			stm.Atomically(func(tx *stm.Tx) {
				v = slot.Get(tx)
				retry.Unless(tx, v != 0)
				slot.Set(tx, 0)
			})
			return v
		},
	}
}

package workloads

import (
	"context"
	"errors"
	"sync"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/tandem/tandem/bench/internal/settings"
	"github.com/tandem/tandem/schan"
	"github.com/tandem/tandem/sched"
	"github.com/tandem/tandem/sevent"
	"github.com/tandem/tandem/task"
	"github.com/tandem/tandem/tdata"
)

func schedWorkloads() []Workload {
	pairs := Approach{Name: "sched", Setup: activePairs}
	return []Workload{
		{
			Name: "colors", About: "run a callback that works, on two workers, in colours whose number is variables", Scaling: true,
			Params: Params{Variables: 64, Work: 20 * time.Microsecond}, Axes: []Axis{settings.Variables, settings.Work},
			Approaches: []Approach{{Name: "sched", Setup: keyed(onExecutor(2))}, {Name: "one worker", Setup: keyed(onExecutor(1))}},
		},
		{
			Name: "submit", About: "submit and run an empty callback, in colours whose number is variables",
			Params: Params{Variables: 1000}, Axes: []Axis{settings.Variables},
			Approaches: []Approach{{Name: "sched", Setup: keyed(onExecutor(0))}, {Name: "a goroutine each", Setup: keyed(onGoroutines)}},
		},
		{
			Name: "waiting", About: "the memory for each of many waiting callbacks, whose number is variables", Crowded: true,
			Params: Params{Variables: 100_000}, Axes: []Axis{settings.Variables}, Memory: true,
			Approaches: []Approach{
				{Name: "sched", Setup: waitingCallbacks},
				// A goroutine takes the same memory however many there are, and a million take gigabytes.
				{Name: "a goroutine", Setup: waitingGoroutines, Adjust: func(p *Params) { p.Variables = min(p.Variables, 100_000) }},
			},
		},
		{
			Name: "idle", About: "a message in each of 128 pairs of callbacks, while 100,000 others wait", Scaling: true, Question: crowds,
			Params: Params{Variables: 100_000}, Approaches: []Approach{pairs, resized(pairs, "none idle", 0)},
		},
		{
			Name: "scope", About: "fork 8 goroutines and join them",
			Approaches: []Approach{{Name: "task", Setup: forking(inScope)}, {Name: "errgroup", Setup: forking(inErrgroup)}},
		},
	}
}

// A keyedRunner runs the callbacks of each key one at a time. stop waits for them.
type keyedRunner func(keys int) (submit func(key int, f func()), stop func())

// keyed keeps up to a window of callbacks outstanding, and waits for the last.
func keyed(open keyedRunner) func(Params) Trial {
	const window = 1024
	return func(p Params) Trial {
		submit, stop := open(p.Variables)
		var outstanding sync.WaitGroup
		counts, callbacks := make([]int, p.Variables), make([]func(), p.Variables)
		for key := range callbacks {
			own := NewWorker(key, p)
			callbacks[key] = func() { own.Work(); counts[key]++; outstanding.Done() }
		}
		return Trial{
			Run: func(w *Worker, n int) {
				for ; n > 0; n -= window {
					outstanding.Add(min(n, window))
					for range min(n, window) {
						key := w.Pick()
						submit(key, callbacks[key])
					}
					outstanding.Wait()
				}
			},
			Check: func(ops int) error {
				stop()
				return expect("the number of callbacks run", sum(counts), ops)
			},
		}
	}
}

func onExecutor(workers int) keyedRunner {
	return func(int) (func(int, func()), func()) {
		e := sched.New(sched.Options[int]{Workers: workers})
		return func(key int, f func()) { must(e.Submit(sched.Job[int]{Color: key, Run: f})) },
			func() { must(e.Shutdown(context.Background())) }
	}
}

func onGoroutines(keys int) (func(int, func()), func()) {
	queues := make([]chan func(), keys)
	var running sync.WaitGroup
	for key := range queues {
		queues[key] = make(chan func(), 16)
		running.Go(func() {
			for f := range queues[key] {
				f()
			}
		})
	}
	return func(key int, f func()) { queues[key] <- f }, func() {
		for _, q := range queues {
			close(q)
		}
		running.Wait()
	}
}

// park leaves n callbacks waiting for one promise. end checks that they all were.
func park(e *sched.Executor[int], n int) (end func() error) {
	never, ended := sevent.Atomic(new(tdata.Promise[int]).Get), 0
	count := func(_ int, err error) {
		if errors.Is(err, sched.ErrShutdown) {
			ended++
		}
	}
	for range n {
		must(sched.When(context.Background(), e, -1, 0, never, count))
	}
	return func() error {
		must(e.Shutdown(context.Background()))
		return expect("the number of callbacks that waited", ended, n)
	}
}

func waitingCallbacks(p Params) Trial {
	end := park(sched.New(sched.Options[int]{}), p.Variables)
	return Trial{Check: func(int) error { return end() }}
}

func waitingGoroutines(p Params) Trial {
	items := goPipe(0)()
	taken := consume(p.Variables, items.take)
	return Trial{Check: func(int) error {
		items.put(1)
		for range p.Variables {
			items.put(quit)
		}
		return expect("the number of items taken", taken(), 1)
	}}
}

func activePairs(p Params) Trial {
	const pairs = 128
	e, ctx := sched.New(sched.Options[int]{}), context.Background()
	end := park(e, p.Variables)
	var chans [pairs]schan.Chan[int]
	var received [2 * pairs]int // by colour; only the receivers' count
	var busy sync.WaitGroup
	var repeat func(color, n int, ev sevent.Event[int])
	repeat = func(color, n int, ev sevent.Event[int]) {
		if n == 0 {
			busy.Done()
			return
		}
		must(sched.When(ctx, e, color, 0, ev, func(v int, _ error) { received[color] += v; repeat(color, n-1, ev) }))
	}
	return Trial{
		Run: func(_ *Worker, n int) {
			for i := range pairs {
				busy.Add(2)
				repeat(2*i, n, sevent.Wrap(chans[i].OnSend(1), func(struct{}) int { return 0 }))
				repeat(2*i+1, n, chans[i].OnRecv())
			}
			busy.Wait()
		},
		Check: func(ops int) error {
			return errors.Join(end(), expect("the number of messages", sum(received[:]), ops*pairs))
		},
	}
}

func forking(join func(children []func(context.Context) error) error) func(Params) Trial {
	return func(Params) Trial {
		var counts [8]int
		var children []func(context.Context) error
		for i := range counts {
			children = append(children, func(context.Context) error { counts[i]++; return nil })
		}
		return counting(func(n int) {
			for range n {
				must(join(children))
			}
		}, func() int { return sum(counts[:]) / len(counts) })
	}
}

func inScope(children []func(context.Context) error) error {
	return task.Parallel(context.Background(), children...)
}

func inErrgroup(children []func(context.Context) error) error {
	g, ctx := errgroup.WithContext(context.Background())
	for _, child := range children {
		g.Go(func() error { return child(ctx) })
	}
	return g.Wait()
}

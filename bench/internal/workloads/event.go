package workloads

import (
	"context"
	"reflect"
	"sync"

	"github.com/tandem/tandem/bench/internal/settings"
	"github.com/tandem/tandem/schan"
	"github.com/tandem/tandem/sevent"
)

func eventWorkloads() []Workload {
	choice := Approach{Name: "stm", Setup: merging(stmMerge)}
	crowd := fanOut("stm", chanPipe)
	barrier := Approach{Name: "stm", Setup: stmBarrier}
	return []Workload{
		{
			Name: "chan", About: "a round trip by Send and Recv",
			Approaches: []Approach{roundTrip("stm", chanPipe), roundTrip("two channels", goPipe(0))},
		},
		{
			Name: "choice", About: "receive by a prebuilt choice over channels whose number is variables", Crowded: true,
			Params: Params{Variables: 16}, Axes: []Axis{settings.Variables},
			Approaches: []Approach{choice, {Name: "reflect.Select", Setup: merging(reflectMerge)}},
		},
		{
			Name: "choice-both", About: "pass a message by a choice over 4 channels at both ends",
			Approaches: []Approach{fanOut("stm", choicePipe), fanOut("select", selectPipe)}, Params: Params{Variables: 1},
		},
		goChannelWorkload(),
		{
			Name: "choice-scale", About: "receive by a choice over 1,000 channels", Scaling: true, Question: tenfold,
			Params: Params{Variables: 1000}, Approaches: []Approach{choice, resized(choice, "100 channels", 100)},
		},
		{
			Name: "chan-waiters", About: "send on a channel where 10,000 receivers wait", Scaling: true, Question: crowds,
			Params: Params{Variables: 10_000}, Approaches: []Approach{crowd, resized(crowd, "10 receivers", 10)},
		},
		{
			Name: "barrier", About: "a round of 1,000 members, where 10x is the same cost for each member", Scaling: true, Question: tenfold,
			Params: Params{Variables: 1000}, Approaches: []Approach{barrier, resized(barrier, "100 members", 100)},
		},
	}
}

func chanPipe() pipe {
	c, ctx := schan.New[int](), context.Background()
	return pipe{func(v int) { must(c.Send(ctx, v)) }, func() int { return mustGet(c.Recv(ctx)) }}
}

// A merge is several channels, of which take receives from any.
type merge struct {
	put  func(channel, v int)
	take func() int
}

// merging sends on a random channel to one receiver.
func merging(open func(channels int) merge) func(Params) Trial {
	return func(p Params) Trial {
		m := open(p.Variables)
		taken := consume(1, m.take)
		return Trial{
			Run: func(w *Worker, n int) {
				for range n {
					m.put(w.Pick(), 1)
				}
			},
			Check: func(ops int) error {
				m.put(0, quit)
				return expect("the number of messages", taken(), ops)
			},
		}
	}
}

func stmMerge(n int) merge {
	chans, ctx := make([]schan.Chan[int], n), context.Background()
	receives := make([]sevent.Event[int], n)
	for i := range chans {
		receives[i] = chans[i].OnRecv()
	}
	choice := sevent.Choose(receives...)
	return merge{func(i, v int) { must(chans[i].Send(ctx, v)) }, func() int { return mustGet(choice.Sync(ctx)) }}
}

func reflectMerge(n int) merge {
	chans, cases := make([]chan int, n), make([]reflect.SelectCase, n)
	for i := range chans {
		chans[i] = make(chan int)
		cases[i] = reflect.SelectCase{Dir: reflect.SelectRecv, Chan: reflect.ValueOf(chans[i])}
	}
	return merge{
		put: func(i, v int) { chans[i] <- v },
		take: func() int {
			_, v, _ := reflect.Select(cases)
			return int(v.Int())
		},
	}
}

// choicePipe builds the sender's choice for each value, as a program would have to.
func choicePipe() pipe {
	c, ctx := new([4]schan.Chan[int]), context.Background()
	receive := sevent.Choose(c[0].OnRecv(), c[1].OnRecv(), c[2].OnRecv(), c[3].OnRecv())
	return pipe{
		put:  func(v int) { must(sevent.Select(ctx, c[0].OnSend(v), c[1].OnSend(v), c[2].OnSend(v), c[3].OnSend(v))) },
		take: func() int { return mustGet(receive.Sync(ctx)) },
	}
}

func selectPipe() pipe {
	a, b, c, d := make(chan int), make(chan int), make(chan int), make(chan int)
	return pipe{
		put: func(v int) {
			select {
			case a <- v:
			case b <- v:
			case c <- v:
			case d <- v:
			}
		},
		take: func() (v int) {
			select {
			case v = <-a:
			case v = <-b:
			case v = <-c:
			case v = <-d:
			}
			return v
		},
	}
}

func stmBarrier(p Params) Trial {
	b, ctx := new(schan.Barrier), context.Background()
	self, phases := b.Enroll(), make([]int, p.Variables-1)
	var others sync.WaitGroup
	for i := range phases {
		m := b.Enroll()
		others.Go(func() {
			for phase, err := m.Await(ctx); err == nil && phase == phases[i]; phase, err = m.Await(ctx) {
				phases[i]++
			}
			m.Resign()
		})
	}
	return Trial{
		Run: func(_ *Worker, n int) {
			for range n {
				mustGet(self.Await(ctx))
			}
		},
		Check: func(ops int) error {
			b.Poison(schan.ErrClosed)
			others.Wait()
			return expect("the sum of the rounds seen", sum(phases), ops*len(phases))
		},
	}
}

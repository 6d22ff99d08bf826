package workloads

import (
	"context"

	"github.com/tandem/tandem/sevent"
	"github.com/tandem/tandem/tdata"
)

func goChannelWorkload() Workload {
	return Workload{
		Name: "choice-go", About: "a round trip to a partner that chooses between a Go channel and a queue, by each in turn",
		Approaches: []Approach{{Name: "stm", Setup: alternating(channelOrQueue)}, {Name: "select", Setup: alternating(eitherChannel)}},
	}
}

// alternating sends by the two sources of a merge in turn, and waits on a Go channel for each
// answer. So the partner sleeps for every message, and no source runs ahead.
func alternating(open func() merge) func(Params) Trial {
	return func(Params) Trial {
		m, answers, count := open(), make(chan int), 1
		go func() {
			defer close(answers)
			for v := m.take(); v != quit; v = m.take() {
				answers <- v + 1
			}
		}()
		return Trial{
			Run: func(_ *Worker, n int) {
				for range n {
					m.put(count%2, count)
					count = <-answers
				}
			},
			Check: func(ops int) error {
				m.put(0, quit)
				<-answers
				return expect("the number of round trips", count-1, ops)
			},
		}
	}
}

func channelOrQueue() merge {
	ch, q, ctx := make(chan int, 1), new(tdata.Queue[int]), context.Background()
	choice := sevent.Choose(sevent.Recv(ch), sevent.Atomic(q.Take))
	return merge{
		put: func(source, v int) {
			if source == 0 {
				ch <- v
			} else {
				must(q.PutContext(ctx, v))
			}
		},
		take: func() int { return mustGet(choice.Sync(ctx)) },
	}
}

func eitherChannel() merge {
	chans := [...]chan int{make(chan int, 1), make(chan int, 1)}
	return merge{
		put: func(source, v int) { chans[source] <- v },
		take: func() (v int) {
			select {
			case v = <-chans[0]:
			case v = <-chans[1]:
			}
			return v
		},
	}
}

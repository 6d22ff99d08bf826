package workloads

import (
	"sync"
	"sync/atomic"
)

// A pipe carries positive ints between goroutines, and blocks at both ends.
// The blocking workloads are written once against it, for every approach.
type pipe struct {
	put  func(int)
	take func() int
}

// quit, sent down a pipe, ends the goroutine that takes it.
const quit = -1

func goPipe(capacity int) func() pipe {
	return func() pipe {
		c := make(chan int, capacity)
		return pipe{func(v int) { c <- v }, func() int { return <-c }}
	}
}

// roundTrip sends a number to a partner, and waits to get it back plus one.
func roundTrip(name string, open func() pipe) Approach {
	return Approach{Name: name, Setup: func(Params) Trial {
		out, back := open(), open()
		var partner sync.WaitGroup
		partner.Go(func() {
			for v := out.take(); v != quit; v = out.take() {
				back.put(v + 1)
			}
		})
		count := 1
		return Trial{
			Run: func(_ *Worker, n int) {
				for range n {
					out.put(count)
					count = back.take()
				}
			},
			Check: func(ops int) error {
				out.put(quit)
				partner.Wait()
				return expect("the number of round trips", count-1, ops)
			},
		}
	}}
}

// fanOut puts items for Params.Variables consumers, which wait for them.
func fanOut(name string, open func() pipe) Approach {
	return Approach{Name: name, Setup: func(p Params) Trial {
		items := open()
		taken := consume(p.Variables, items.take)
		return Trial{
			Run: func(_ *Worker, n int) {
				for range n {
					items.put(1)
				}
			},
			Check: func(ops int) error {
				for range p.Variables {
					items.put(quit)
				}
				return expect("the number of items taken", taken(), ops)
			},
		}
	}}
}

// consume starts n goroutines that each take until they get quit. The function
// that it returns waits for them, and gives the sum of what they took.
func consume(n int, take func() int) (total func() int) {
	var started, done sync.WaitGroup
	var sum atomic.Int64 // added to once by each consumer, as it ends
	started.Add(n)
	for range n {
		done.Go(func() {
			started.Done()
			mine := 0
			for v := take(); v != quit; v = take() {
				mine += v
			}
			sum.Add(int64(mine))
		})
	}
	started.Wait()
	return func() int {
		done.Wait()
		return int(sum.Load())
	}
}

package workloads

import (
	"sync"

	"github.com/tandem/tandem/bench/internal/settings"
)

// networkWorkloads are the classic benchmarks of process networks.
func networkWorkloads() []Workload {
	both := func(setup func(open func() pipe, p Params) Trial) []Approach {
		return []Approach{
			{Name: "stm", Setup: func(p Params) Trial { return setup(chanPipe, p) }},
			{Name: "channels", Setup: func(p Params) Trial { return setup(goPipe(0), p) }},
		}
	}
	return []Workload{
		{Name: "ring", About: "pass a token round a ring of goroutines whose number is variables, 2 at least", Crowded: true, Params: Params{Variables: 128}, Axes: []Axis{settings.Variables}, Approaches: both(ring)},
		{Name: "sieve", About: "find the 25 primes below 100 with a goroutine for each", Approaches: both(sieve)},
		{Name: "commstime", About: "one cycle of the prefix, delta and successor processes", Approaches: both(commstime)},
	}
}

// relay gives each value from in to f, up to and including quit.
func relay(in pipe, f func(int)) {
	for v := 0; v != quit; {
		v = in.take()
		f(v)
	}
}

// successor passes v + 1 on.
func successor(in, out pipe) {
	relay(in, func(v int) {
		if v != quit {
			v++
		}
		out.put(v)
	})
}

func ring(open func() pipe, p Params) Trial {
	first, hops := open(), max(1, p.Variables-1)
	last := first
	for range hops {
		in := last
		last = open()
		go successor(in, last)
	}
	token := 0
	return Trial{
		Run: func(_ *Worker, n int) {
			for range n {
				first.put(token)
				token = last.take()
			}
		},
		Check: func(ops int) error {
			first.put(quit)
			last.take()
			return expect("the number of hops", token, ops*hops)
		},
	}
}

func sieve(open func() pipe, _ Params) Trial {
	const sumOfPrimesBelow100 = 1060
	return summing(sumOfPrimesBelow100, func(n int) (total int) {
		for range n {
			total += sumPrimes(open, 100)
		}
		return total
	})
}

func sumPrimes(open func() pipe, limit int) (total int) {
	numbers := open()
	go func() {
		for v := 2; v < limit; v++ {
			numbers.put(v)
		}
		numbers.put(quit)
	}()
	for last := numbers; ; {
		in, prime := last, last.take()
		if prime == quit {
			return total
		}
		out := open()
		go relay(in, func(v int) {
			if v%prime != 0 {
				out.put(v)
			}
		})
		last, total = out, total+prime
	}
}

// commstime is occam's: three processes in a cycle count upwards, for a fourth.
func commstime(open func() pipe, _ Params) Trial {
	toDelta, toSuccessor, toPrefix, out, verdicts := open(), open(), open(), open(), make(chan int, 1)
	var cycle sync.WaitGroup
	cycle.Go(func() { // prefix, which turns the count into quit once told to
		for v := 0; v != quit; v = toPrefix.take() {
			select {
			case v = <-verdicts:
			default:
			}
			toDelta.put(v)
		}
	})
	cycle.Go(func() { relay(toDelta, func(v int) { out.put(v); toSuccessor.put(v) }) })
	cycle.Go(func() { successor(toSuccessor, toPrefix) })
	last := -1
	return Trial{
		Run: func(_ *Worker, n int) {
			for range n {
				last = out.take()
			}
		},
		Check: func(ops int) error {
			verdicts <- quit
			relay(out, func(int) {})
			cycle.Wait()
			return expect("the last number", last, ops-1)
		},
	}
}

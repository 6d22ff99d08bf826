//go:build linux || darwin || freebsd

package fileserver

import (
	"fmt"
	"math/rand/v2"
	"runtime/metrics"
	"slices"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
)

const (
	clientsPerMultiple = 500
	overloadRounds     = 5
	// warmUp lets a queue fill, and the fibers of the previous load end.
	warmUp = 150 * time.Millisecond
)

// BenchmarkOverload offers each server its own best rate, and twice and ten times that. The best
// is what it gives to 16, 128 or 500 clients that ask as fast as they can. A machine's speed
// drifts, so short rounds of that alternate with rounds of the load. Each load is a multiple of
// the best just before it, and is compared with the mean of the bests before and after.
//
// The load is 500 clients for each multiple, who ask on a schedule that ignores Retry-After. As in
// a browser, a request that is due waits for its connection's previous answer. Sending it ahead
// would flatter the server, which could then read many requests in one system call.
//
// "of-best" is the median of the rounds' ratios, in the steady state. A median can hide a cost that
// only some rounds pay, such as a collection, so "of-best-total" is the ratio of their sums.
// "of-best-from-start" also counts each round's onset, when all the clients wake at once. They are
// in the same process, and so in every figure. Run it with -benchtime 1x; it needs 10,100 descriptors.
func BenchmarkOverload(b *testing.B) {
	s := newSite(b, Options{MaxQueued: 256}) // as examples/server has it
	for _, multiple := range []int{1, 2, 10} {
		for _, server := range s.servers {
			b.Run(fmt.Sprintf("offered=%dx/server=%s", multiple, server.name), func(b *testing.B) {
				s.overload(b, s.connect(b, server.addr, multiple*clientsPerMultiple))
			})
		}
	}
}

func (s *site) overload(b *testing.B, clients []client) {
	fastest := s.fastestGroup(clients)
	measureBest := func() float64 {
		rate := s.offer(fastest, 0, warmUp, 200*time.Millisecond).served
		require.Positive(b, rate)
		return rate
	}
	var ratios []float64
	var best float64
	var total rates
	before := measureBest()
	for b.Loop() {
		for range overloadRounds {
			interval := time.Duration(clientsPerMultiple / before * float64(time.Second))
			load := s.offer(clients, interval, warmUp, 400*time.Millisecond)
			after := measureBest()
			around := (before + after) / 2
			ratios = append(ratios, load.served/around)
			best += around
			total.add(load)
			before = after
		}
	}
	slices.Sort(ratios)
	rounds := float64(len(ratios))
	b.ReportMetric(0, "ns/op")
	b.ReportMetric(best/rounds, "best/s")
	b.ReportMetric(total.served/rounds, "served/s")
	b.ReportMetric(total.refused/rounds, "refused/s")
	b.ReportMetric(total.allocations/total.served, "allocs/served")
	b.ReportMetric(ratios[len(ratios)/2], "of-best")
	b.ReportMetric(total.served/best, "of-best-total")
	b.ReportMetric(total.servedFromStart/best, "of-best-from-start")
}

// fastestGroup returns so many of the clients as get the most answers. It is chosen once, since
// the largest of three noisy rates in each round would be above what any group gets.
func (s *site) fastestGroup(clients []client) []client {
	sizes := []int{16, 128, clientsPerMultiple}
	served := make([]float64, len(sizes))
	for range 4 {
		for i, n := range sizes {
			served[i] += s.offer(clients[:n], 0, 20*time.Millisecond, 50*time.Millisecond).served
		}
	}
	return clients[:sizes[slices.Index(served, slices.Max(served))]]
}

// rates are counts a second.
type rates struct{ served, servedFromStart, refused, allocations float64 }

func (r *rates) add(more rates) {
	r.served += more.served
	r.servedFromStart += more.servedFromStart
	r.refused += more.refused
	r.allocations += more.allocations
}

// offer has each client ask once in each interval, and measures a span after the onset. That lasts
// for skip, and until there have been as many answers as clients, which a slow machine needs longer for.
func (s *site) offer(clients []client, interval, skip, span time.Duration) rates {
	var served, refused atomic.Int64 // only counts, which order nothing
	var ended atomic.Bool            // a client that sees it late merely asks once more
	var asking sync.WaitGroup
	defer asking.Wait()
	defer ended.Store(true)
	start := time.Now()
	for i, c := range clients {
		asking.Go(func() {
			random := rand.New(rand.NewPCG(1, uint64(i)))
			for due := interval * time.Duration(i) / time.Duration(len(clients)); !ended.Load(); due += interval {
				time.Sleep(due - time.Since(start))
				if s.fetch(c, random.IntN(len(s.requests))) {
					served.Add(1)
				} else {
					refused.Add(1)
				}
			}
		})
	}

	time.Sleep(skip)
	for served.Load()+refused.Load() < int64(len(clients)) && !clients[0].t.Failed() {
		time.Sleep(10 * time.Millisecond)
	}
	allocated := allocations()
	from, servedBefore, refusedBefore := time.Now(), served.Load(), refused.Load()
	time.Sleep(span)
	seconds := time.Since(from).Seconds() // a busy process oversleeps
	return rates{
		served:          float64(served.Load()-servedBefore) / seconds,
		servedFromStart: float64(served.Load()) / time.Since(start).Seconds(),
		refused:         float64(refused.Load()-refusedBefore) / seconds,
		allocations:     float64(allocations()-allocated) / seconds,
	}
}

func allocations() uint64 {
	sample := []metrics.Sample{{Name: "/gc/heap/allocs:objects"}} // unlike ReadMemStats, stops nobody
	metrics.Read(sample)
	return sample[0].Value.Uint64()
}

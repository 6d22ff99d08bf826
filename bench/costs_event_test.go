package bench

import (
	"context"
	"fmt"
	"runtime"
	"sync"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/tandem/tandem/schan"
	"github.com/tandem/tandem/sevent"
)

// BenchmarkCostOfGathering has an All of receives wait while its senders come one by one.
func BenchmarkCostOfGathering(b *testing.B) {
	for _, channels := range []string{"distinct", "one"} {
		for _, n := range []int{50, 500} {
			b.Run(fmt.Sprintf("channels=%s/receives=%d", channels, n), func(b *testing.B) {
				from := make([]*schan.Chan[int], n)
				for i := range from {
					from[i] = from[0]
					if i == 0 || channels == "distinct" {
						from[i] = schan.New[int]()
					}
				}
				perUnit(b, n, "receive", func(m *meter) {
					defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(1))
					var got []int
					m.measure(func() { got = gather(from) })
					require.Equal(b, n*(n-1)/2, sum(got))
				})
			})
		}
	}
}

// gather needs a GOMAXPROCS of 1. Then each goroutine that it starts runs until it
// blocks, unless it is preempted, and only then does the next one start.
func gather(from []*schan.Chan[int]) (got []int) {
	ctx, started := context.Background(), make(chan struct{}, 1)
	var parties sync.WaitGroup
	arrive := func(party func()) {
		parties.Go(func() { started <- struct{}{}; party() })
		<-started
	}
	receives := make([]sevent.Event[int], len(from))
	for i, c := range from {
		receives[i] = c.OnRecv()
	}
	arrive(func() { got = mustGet(sevent.All(receives...).Sync(ctx)) })
	for i, c := range from {
		arrive(func() { must(c.Send(ctx, i)) })
	}
	parties.Wait()
	return got
}

// BenchmarkCostOfWaking has each move of a clock wake one member, while the rest wait on.
func BenchmarkCostOfWaking(b *testing.B) {
	const wakes = 10 // of each member
	for _, n := range []int{80, 800} {
		b.Run(fmt.Sprintf("members=%d", n), func(b *testing.B) {
			perUnit(b, n*wakes, "wake", func(m *meter) {
				var clock schan.Clock
				members := make([]*schan.ClockMember, n)
				for i := range members {
					members[i] = clock.Enroll()
				}
				m.measure(func() { wakeInTurn(members, wakes) })
				require.EqualValues(b, n*wakes, clock.Now())
			})
		})
	}
}

func wakeInTurn(members []*schan.ClockMember, wakes int) {
	var running sync.WaitGroup
	for i, member := range members {
		running.Go(func() {
			defer member.Resign()
			for lap := range wakes {
				mustGet(member.Await(context.Background(), int64(lap*len(members)+i+1)))
			}
		})
	}
	running.Wait()
}

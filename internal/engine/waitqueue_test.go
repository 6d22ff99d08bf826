package engine

import (
	"cmp"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"
)

func TestAQueueKeepsEachGroupInOrderOfAge(t *testing.T) {
	random := rand.New(rand.NewPCG(9, 10))
	var c Cell
	var joined []*link
	for range 3000 {
		if i := random.IntN(2*len(joined) + 8); i < len(joined) {
			joined[i].leave()
			joined = slices.Delete(joined, i, i+1)
		} else {
			s := new(sleeper).init() // which is signalled already, so nothing wakes
			s.ticket = random.Uint64N(20)
			s.expect(1)
			s.watch(&c, Value{word: random.Uint64N(3)})
			s.joinQueues()
			joined = append(joined, &s.links[0])
		}
		slices.SortStableFunc(joined, func(a, b *link) int { return cmp.Compare(a.waiter.ticket, b.waiter.ticket) })
		require.Equal(t, len(joined) > 0, c.isAwaited())
		found := 0
		for oldest := c.queue.Load().groups; oldest != nil; oldest = oldest.nextGroup {
			l := oldest
			for _, want := range joined {
				if want.seen == oldest.seen {
					require.Same(t, want, l)
					l, found = l.next, found+1
				}
			}
			require.Same(t, oldest, l)
		}
		require.Equal(t, len(joined), found)
	}
}

func TestAPassedOnWakeUpCountsOnlyFromAWaiterThatHasBlockedAgain(t *testing.T) {
	for _, blockedAgain := range []bool{false, true} {
		var v Var[int]
		first, second := new(sleeper).init(), new(sleeper).init()
		if first.ticket = firstTicket(); blockedAgain {
			first.waitAgain()
		}
		second.ticket = firstTicket()
		for _, s := range []*sleeper{first, second} {
			s.state.Store(armed)
			s.expect(1)
			s.watch(v.Cell(), Value{})
			s.joinQueues()
		}

		v.Swap(1)
		require.Equal(t, armed, second.state.Load())
		first.leaveQueues()
		require.Equal(t, signalled, second.state.Load())

		v.Swap(2)
		require.Equal(t, blockedAgain, second.age.passes.Load() > 0)
		v.Swap(3)
		require.Positive(t, second.age.passes.Load())
	}
}

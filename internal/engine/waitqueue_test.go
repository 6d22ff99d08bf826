package engine

import (
	"cmp"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// waiting returns a sleeper that has joined c's queue, but has no goroutine.
func waiting(c *Cell, seen, ticket uint64) *sleeper {
	s := new(sleeper).init()
	s.age, s.ticket = new(age), ticket
	s.expect(1)
	s.watch(c, Value{word: seen})
	s.joinQueues()
	return s
}

func whole(r ring, first *link) []*link { return slices.Collect(r.front(first, math.MaxInt)) }

func TestAShortRingIsInOrderOfAge(t *testing.T) {
	random := rand.New(rand.NewPCG(9, 10))
	var first *link
	var model []*link
	for range 3000 {
		if i := random.IntN(2 * maxSearch); i < len(model) {
			first, model = members.remove(first, model[i]), slices.Delete(model, i, i+1)
		} else {
			l := &link{waiter: &waiter{ticket: random.Uint64N(20)}}
			first, model = members.insert(first, l), append(model, l)
		}
		slices.SortStableFunc(model, func(a, b *link) int { return cmp.Compare(a.waiter.ticket, b.waiter.ticket) })
		require.True(t, slices.Equal(model, whole(members, first)))
	}
}

func TestALongRingIsSearchedOnlyAtItsEnds(t *testing.T) {
	var first *link
	insert := func(ticket uint64) (position int) {
		l := &link{waiter: &waiter{ticket: ticket}}
		first = members.insert(first, l)
		return slices.Index(whole(members, first), l)
	}
	for i := range uint64(100) {
		insert(10 + 2*i)
	}
	assert.Equal(t, 0, insert(1))
	assert.Equal(t, 3, insert(13))
	assert.Equal(t, 100, insert(205))
	assert.Equal(t, 103, insert(101), "it belongs deep inside")
}

func TestEveryStaleGroupHasASignalledLeader(t *testing.T) {
	random := rand.New(rand.NewPCG(11, 12))
	var c Cell
	var joined []*sleeper
	for range 5000 {
		switch i := random.IntN(2*len(joined) + 20); {
		case i < len(joined):
			s := joined[i]
			s.leaveQueues()
			s.age.ticket = 1
			s.age.end()
			joined = slices.Delete(joined, i, i+1)
		case i%4 == 0:
			c.word.Store(random.Uint64N(12)) // as a commit would that ignores claims
			if c.isAwaited() {
				c.wake()
			}
		default:
			joined = append(joined, waiting(&c, random.Uint64N(12), random.Uint64N(20)))
		}
		listed := map[*waiter]bool{}
		if q := c.queue.Load(); q != nil {
			require.Equal(t, q.lists[asleep] != nil || q.lists[woken] != nil, c.isAwaited())
			for _, leader := range slices.Concat(whole(leaders, q.lists[asleep]), whole(leaders, q.lists[woken])) {
				require.True(t, leader.seen == c.value() || leader.waiter.state.Load() == signalled)
				for _, l := range whole(members, leader) {
					require.Equal(t, leader.seen, l.seen)
					listed[l.waiter] = true
				}
			}
		}
		for _, s := range joined {
			require.True(t, listed[&s.waiter] || s.state.Load() == signalled)
		}
	}
}

func TestGroupsThatWatchersLeadAreWokenOneAtATime(t *testing.T) {
	var c Cell
	var watchers []*sleeper
	for i := range uint64(3) {
		s := waiting(&c, i, 1)
		s.isWatcher = true
		watchers = append(watchers, s)
		c.Swap(Value{word: i + 1})
	}
	other := waiting(&c, 3, 1)
	c.Swap(Value{word: 4})
	assert.Equal(t, signalled, other.state.Load())
	for i, s := range watchers {
		for _, later := range watchers[i+1:] {
			require.Equal(t, armed, later.state.Load())
		}
		require.Equal(t, signalled, s.state.Load())
		s.leaveQueues()
	}
}

func TestAWaiterBesideAWokenGroupIsWokenDirectlyAndMergedWithItLater(t *testing.T) {
	var c Cell
	first, second := waiting(&c, 0, 1), waiting(&c, 0, 2)
	c.Swap(Value{word: 1})
	c.Swap(Value{})
	third := waiting(&c, 0, 3)
	lists := &c.queue.Load().lists
	require.Equal(t, []*link{&third.links[0]}, whole(members, lists[asleep]))

	first.leaveQueues()
	assert.Len(t, whole(leaders, lists[asleep]), 1)
	assert.True(t, slices.Equal([]*link{&second.links[0], &third.links[0]}, whole(members, lists[asleep])))
}

type idleWaker struct{ executor Executor }

func (*idleWaker) Wake()                 {}
func (w *idleWaker) Executor() *Executor { return &w.executor }

func TestCallbacksThatHaveFiredCostACommitNothing(t *testing.T) {
	var v Var[int]
	waker := new(idleWaker)
	for i := range 3000 {
		RunOrCallBack(func(tx *Tx) { tx.BlockUnless(v.Get(tx) < 0) }, waker, nil)
		require.True(t, v.cell.isAwaited())
		v.Swap(i + 1)
		require.False(t, v.cell.isAwaited())
	}
}

func TestAWideWaiterLeadsNoNarrowOne(t *testing.T) {
	vars := make([]Var[int], 1000)
	wide, narrow := makeTx().(*Tx), makeTx().(*Tx)
	for _, tx := range []*Tx{wide, narrow} {
		tx.attempt(func(tx *Tx) {
			for i := range vars {
				vars[i].Get(tx)
			}
			tx.BlockUnless(false)
		}, optimistic)
		tx.age.vainWakeUps = watcherAfter
		tx.age.joinQueues(&tx.prepareSleep(nil).waiter)
		vars = vars[len(vars)-1:]
	}
	vars[0].Swap(1)
	assert.Equal(t, signalled, narrow.sleeper.state.Load())
}

package tdata_test

import (
	"slices"
	"testing"
	"testing/synctest"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/tandem/tandem/internal/check/testkit"
	"github.com/tandem/tandem/stm"
	"github.com/tandem/tandem/tdata"
)

func TestABroadcastFollowsItsModel(t *testing.T) {
	type reader struct {
		*tdata.Subscription[int]
		next   int // the items are 0, 1, 2 and so on
		closed bool
	}
	type model struct {
		readers []reader
		puts    int
		closed  bool
	}
	testkit.Check(t, func(t *rapid.T) {
		b, capacity := new(tdata.Broadcast[int]), rapid.IntRange(0, 4).Draw(t, "capacity")
		if capacity > 0 {
			b = tdata.NewBoundedBroadcast[int](capacity)
		}
		backlog := func(m model, r reader) int {
			if r.closed {
				return 0
			}
			return m.puts - r.next
		}
		clone := func(m model) model { m.readers = slices.Clone(m.readers); return m }
		testkit.Model(t, model{}, clone, func(t *rapid.T, tx *stm.Tx, m *model) {
			op := rapid.IntRange(0, 40).Draw(t, "op")
			if op < 15 {
				var err error
				full := capacity > 0 && slices.ContainsFunc(m.readers, func(r reader) bool { return backlog(*m, r) == capacity })
				if op%3 == 0 {
					require.Equal(t, !full && !m.closed, b.TryPut(tx, m.puts))
				} else {
					require.Equal(t, full && !m.closed, testkit.Blocks(tx, func() { err = b.Put(tx, m.puts) }))
					require.Equal(t, m.closed, err != nil)
				}
				if !m.closed && !full {
					m.puts++
				}
				return
			}
			if op == 15 || len(m.readers) == 0 {
				m.readers = append(m.readers, reader{b.Subscribe(tx), m.puts, false})
				return
			}
			switch r := &m.readers[rapid.IntRange(0, len(m.readers)-1).Draw(t, "reader")]; op {
			case 16:
				m.readers = append(m.readers, reader{r.Clone(tx), r.next, r.closed})
			case 27:
				r.Close(tx)
				r.closed = true
			case 28:
				b.Close(tx)
				m.closed = true
			default:
				var got int
				var err error
				has, over := r.next < m.puts && !r.closed, m.closed || r.closed
				require.Equal(t, !has && !over, testkit.Blocks(tx, func() { got, err = r.Take(tx) }))
				require.Equal(t, !has && over, err != nil)
				if has {
					require.Equal(t, r.next, got)
					r.next++
				}
			}
		}, func(tx *stm.Tx, m model) {
			require.Equal(t, m.closed, b.Closed(tx))
			for _, r := range m.readers {
				_, ok := r.TryPeek(tx)
				require.Equal(t, backlog(m, r) > 0, ok)
				require.Equal(t, backlog(m, r), r.Len(tx))
			}
		})
	})
}

func TestNothingIsKeptForSubscribersThatAreGone(t *testing.T) {
	var b tdata.Broadcast[*testkit.Blob]
	put := func(blob *testkit.Blob) { stm.Atomically(func(tx *stm.Tx) { _ = b.Put(tx, blob) }) }
	assert.True(t, testkit.Collected(put), "no subscriber yet")
	stm.Eval(b.Subscribe)
	assert.True(t, testkit.Collected(put), "an unreachable one")
	s := stm.Eval(b.Subscribe)
	assert.False(t, testkit.Collected(put), "a live one")
	stm.Atomically(s.Close)
	assert.True(t, testkit.Collected(put), "a closed one")
	_, err := stm.EvalContext(t.Context(), s.Take)
	assert.ErrorIs(t, err, tdata.ErrClosed)
}

func TestAPutWakesEverySubscriber(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var b tdata.Broadcast[int]
		got := make([]int, 50)
		for i := range got {
			s := stm.Eval(b.Subscribe)
			testkit.StartTx(func(tx *stm.Tx) { got[i], _ = s.Take(tx) })
		}
		stm.Atomically(func(tx *stm.Tx) { _ = b.Put(tx, 7) })
		synctest.Wait()
		assert.Equal(t, slices.Repeat([]int{7}, len(got)), got)
	})
}

func TestAStalledSubscriberHoldsPutsUpUntilItIsClosed(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		b := tdata.NewBoundedBroadcast[int](2)
		stalled, brisk := stm.Eval(b.Subscribe), stm.Eval(b.Subscribe)
		producer := testkit.Start(func() {
			for i := range 5 {
				stm.Atomically(func(tx *stm.Tx) { _ = b.Put(tx, i) })
				stm.Atomically(func(tx *stm.Tx) { brisk.TryTake(tx) })
			}
		})
		require.False(t, producer.Done())
		assert.Equal(t, []int{2, 0}, []int{stm.Eval(stalled.Len), stm.Eval(brisk.Len)})
		stm.Atomically(stalled.Close)
		assert.True(t, producer.Done())
	})
}

func TestBroadcastMisuse(t *testing.T) {
	testkit.Misuse(t, "tdata", "capacity 0", func() { tdata.NewBoundedBroadcast[int](0) })
	testkit.Misuse(t, "tdata", "Subscribe", func() { stm.Atomically(new(tdata.Subscription[int]).Close) })
}

func TestBoundedSubscriptionsThatAreApartDoNotConflict(t *testing.T) {
	b := tdata.NewBoundedBroadcast[int](100)
	slow, brisk := stm.Eval(b.Subscribe), stm.Eval(b.Subscribe)
	inBatches(50, func(tx *stm.Tx, i int) { _ = b.Put(tx, i) })
	takeSlow, takeBrisk := func(tx *stm.Tx) { slow.TryTake(tx) }, func(tx *stm.Tx) { brisk.TryTake(tx) }
	inBatches(10, func(tx *stm.Tx, _ int) { takeBrisk(tx) })
	for range 10 {
		require.Equal(t, 1, testkit.Runs(takeBrisk, takeSlow))
		require.Equal(t, 1, testkit.Runs(takeSlow, takeBrisk))
		require.Equal(t, 1, testkit.Runs(takeBrisk, func(tx *stm.Tx) { _ = b.Put(tx, 0) }))
	}
}

func TestTheFirstSubscribeInASnapshotWorksLikeLaterOnes(t *testing.T) {
	var b tdata.Broadcast[int]
	put := func(v int) { stm.Atomically(func(tx *stm.Tx) { b.TryPut(tx, v) }) }
	for _, which := range []string{"first", "later"} {
		var s *tdata.Subscription[int]
		stm.Snapshot(func(tx *stm.Tx) {
			put(1)
			s = b.Subscribe(tx)
			assert.Zero(t, s.Len(tx), which)
		})
		put(2)
		for want := 1; want <= 2; want++ {
			got, _ := stm.EvalContext(t.Context(), s.Take)
			assert.Equal(t, want, got, which)
		}
	}
}

func TestFirstSubscribersAtOnceAllGetTheFirstItem(t *testing.T) {
	for range 200 {
		var b tdata.Broadcast[int]
		var subscriptions [4]*tdata.Subscription[int]
		testkit.Parallel(len(subscriptions), func(i int) { subscriptions[i] = stm.Eval(b.Subscribe) })
		stm.Atomically(func(tx *stm.Tx) { b.TryPut(tx, 1) })
		for _, s := range subscriptions {
			require.Equal(t, 1, stm.Eval(s.Len))
		}
	}
}

func TestASubscriptionIsEmptyInAnOlderSnapshot(t *testing.T) {
	for _, b := range []*tdata.Broadcast[int]{{}, tdata.NewBoundedBroadcast[int](9)} {
		put := func(tx *stm.Tx) { b.TryPut(tx, 1) }
		unused := stm.OpenSnapshot()
		earlier := stm.Eval(b.Subscribe)
		stm.Atomically(put)
		used := stm.OpenSnapshot()
		stm.Atomically(put)
		stm.Atomically(earlier.Close) // a bounded broadcast then numbers its places anew
		s := stm.Eval(b.Subscribe)
		stm.Atomically(put)
		for _, view := range []*stm.View{unused, used} {
			view.Read(func(tx *stm.Tx) {
				_, ok := s.TryPeek(tx)
				assert.False(t, ok)
				assert.Zero(t, s.Len(tx))
			})
			view.Close()
		}
		assert.Equal(t, 1, stm.Eval(s.Len))
	}
}

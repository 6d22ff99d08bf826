package tdata_test

import (
	"context"
	"fmt"
	"math/rand/v2"
	"runtime"
	"slices"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tandem/tandem/internal/check/testkit"
	"github.com/tandem/tandem/orelse"
	"github.com/tandem/tandem/retry"
	"github.com/tandem/tandem/stm"
	"github.com/tandem/tandem/tdata"
)

// queueOf returns an unbounded queue for a capacity of 0.
func queueOf[T any](capacity int) *tdata.Queue[T] {
	if capacity == 0 {
		return new(tdata.Queue[T])
	}
	return tdata.NewBoundedQueue[T](capacity)
}

// putBy and takeBy use a whole operation, or else a step.
func putBy[T any](whole bool, q *tdata.Queue[T], v T) error {
	if whole {
		return q.PutContext(context.Background(), v)
	}
	return stm.Eval(func(tx *stm.Tx) error { return q.Put(tx, v) })
}

func takeBy[T any](whole bool, q *tdata.Queue[T]) (T, error) {
	if whole {
		return q.TakeContext(context.Background())
	}
	return stm.EvalContext(context.Background(), q.Take)
}

func TestTheCapacityIsExactForWholeOperations(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		for _, capacity := range []int{1, 2, 3, 16, 17, 255, 256, 257, 600} {
			q, random := tdata.NewBoundedQueue[int](capacity), rand.New(rand.NewPCG(1, 2))
			put, taken := 0, 0
			for range 2 + 40/testkit.Slowdown {
				for ; put < taken+capacity; put++ {
					require.NoError(t, putBy(random.IntN(4) > 0, q, put))
				}
				ctx, cancel := context.WithTimeout(t.Context(), time.Second)
				require.ErrorIs(t, q.PutContext(ctx, -1), context.DeadlineExceeded, "capacity %d", capacity)
				cancel()
				for range []int{1, capacity, random.IntN(capacity)}[random.IntN(3)] {
					v, _ := takeBy(random.IntN(4) > 0, q)
					require.Equal(t, taken, v)
					taken++
				}
			}
		}
	})
}

// A sent is the nth item of a producer.
type sent struct{ producer, n int }

const producers = 3

// isSound reports whether q agrees with itself, and has an unbroken run from each producer.
func isSound(tx *stm.Tx, q *tdata.Queue[sent], capacity int) bool {
	items := slices.Collect(q.All(tx))
	var last [producers]int
	for _, it := range items {
		if n := last[it.producer]; n != 0 && it.n != n+1 {
			return false
		}
		last[it.producer] = it.n
	}
	first, ok := q.TryPeek(tx)
	return len(items) == q.Len(tx) && (capacity == 0 || len(items) <= capacity) && ok == (len(items) > 0) && (!ok || first == items[0])
}

// takeSomehow takes at least one item, or else returns an error.
func takeSomehow(q *tdata.Queue[sent], way int) ([]sent, error) {
	if way > 1 {
		it, err := takeBy(way%4 > 0, q)
		return []sent{it}, err
	}
	return stm.EvalContext(context.Background(), func(tx *stm.Tx) ([]sent, error) {
		items, err := q.TakeUpTo(tx, 3)
		if way == 1 {
			items = append(items, q.Drain(tx)...)
		}
		return items, err
	})
}

func TestWholeOperationsAndStepsShareAQueueUntilItIsClosed(t *testing.T) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(8)) // so that threads are stopped between two swaps
	const consumers, closeAt = 3, 20_000 / testkit.Slowdown
	for _, capacity := range []int{0, 1, 2, 3, 20, 300} {
		q := queueOf[sent](capacity)
		var put [producers]int
		var got [consumers][]sent
		testkit.Parallel(producers+consumers+1, func(g int) {
			random := rand.New(rand.NewPCG(1, uint64(g)))
			switch {
			case g < producers:
				for putBy(random.IntN(4) > 0, q, sent{g, put[g] + 1}) == nil {
					put[g]++
					if put[g] == closeAt {
						stm.Atomically(q.Close)
					}
				}
			case g < producers+consumers:
				for {
					items, err := takeSomehow(q, random.IntN(100))
					if err != nil {
						return
					}
					got[g-producers] = append(got[g-producers], items...)
				}
			default:
				for !stm.Eval(q.Closed) {
					stm.Snapshot(func(tx *stm.Tx) { assert.True(t, isSound(tx, q, capacity)) })
					assert.True(t, stm.Eval(func(tx *stm.Tx) bool { return isSound(tx, q, capacity) }))
					runtime.Gosched()
				}
			}
		})
		seen, total := map[sent]bool{}, 0
		for _, items := range got {
			var last [producers]int
			for _, it := range items {
				if seen[it] || it.n <= last[it.producer] || it.n > put[it.producer] {
					require.Fail(t, "an item came twice, late or unput", "%v at capacity %d", it, capacity)
				}
				seen[it], last[it.producer] = true, it.n
			}
		}
		for _, n := range put {
			total += n
		}
		require.Equal(t, total, len(seen), "capacity %d", capacity)
	}
}

// keepsNothing passes items through queues that hold a backlog, and so keep getting empty or
// full or neither, with and without a snapshot.
func keepsNothing[T any](t *testing.T, fresh func() T) {
	for _, size := range []struct{ capacity, backlog int }{{0, 0}, {0, 40}, {1, 0}, {2, 1}, {41, 40}, {300, 40}} {
		for _, whole := range []bool{true, false} {
			q := queueOf[T](size.capacity)
			pass := func(n int) {
				for range n {
					_ = putBy(whole, q, fresh())
					_, _ = takeBy(whole, q)
				}
			}
			for range size.backlog {
				require.NoError(t, putBy(whole, q, fresh()))
			}
			pass(100)
			stm.Snapshot(func(tx *stm.Tx) {
				before := testkit.Heap()
				pass(2000 + 8000/testkit.Slowdown)
				assert.Less(t, testkit.Heap()-before, 100<<10, "%+v, whole %t", size, whole)
				assert.Len(t, slices.Collect(q.All(tx)), size.backlog)
			})
		}
	}
}

func TestASnapshotKeepsNeitherItemsNorBlocksOfAQueue(t *testing.T) {
	keepsNothing(t, func() (inABlock [8]int64) { return inABlock })
	keepsNothing(t, func() *[128]byte { return new([128]byte) })
}

func TestAQueueGivesItsBlocksBack(t *testing.T) {
	const items = 5000 + 50_000/testkit.Slowdown
	var q tdata.Queue[int]
	before := testkit.Heap()
	for i := range items {
		stm.Atomically(func(tx *stm.Tx) { orelse.Try(tx, func(tx *stm.Tx) { q.TryPut(tx, -1); retry.Now(tx) }) })
		require.NoError(t, putBy(i%3 > 0, &q, i))
	}
	for i := range items - 1 {
		v, _ := takeBy(i%5 > 0, &q)
		require.Equal(t, i, v)
	}
	assert.Less(t, testkit.Heap()-before, 32<<10)
	assert.Equal(t, []int{items - 1}, stm.Eval(q.Drain))
}

func TestItemsThatWholeOperationsTakeAreCollected(t *testing.T) {
	for _, capacity := range []int{0, 3, 300} {
		q := queueOf[*testkit.Blob](capacity)
		for range 10 {
			assert.True(t, testkit.Collected(func(b *testkit.Blob) {
				stm.Eval(q.Drain)
				for _, item := range []*testkit.Blob{b, nil, nil} {
					require.NoError(t, q.PutContext(t.Context(), item))
				}
				_, _ = q.TakeContext(t.Context())
			}))
		}
	}
}

func TestAWholeOperationIsCancelledWhileAProtectedRunHoldsTheQueue(t *testing.T) {
	q := tdata.NewBoundedQueue[int](5)
	inBatches(3, func(tx *stm.Tx, i int) { q.TryPut(tx, i) })
	stm.Atomically(func(tx *stm.Tx) {
		testkit.LoseUntilProtected(tx)
		q.Len(tx)
		testkit.Parallel(2, func(g int) {
			ctx, cancel := context.WithTimeout(t.Context(), 5*time.Millisecond)
			defer cancel()
			if g == 0 {
				assert.ErrorIs(t, q.PutContext(ctx, 9), context.DeadlineExceeded)
			} else {
				_, err := q.TakeContext(ctx)
				assert.ErrorIs(t, err, context.DeadlineExceeded)
			}
		})
	})
	assert.Equal(t, []int{0, 1, 2}, stm.Eval(q.Drain))
}

// Workers hold an item of the queue, or else a place in it, and ask again at once.
func TestWholeOperationsAndStepsShareAPoolFairly(t *testing.T) {
	const workers, turns, size = 20, 2000, 3
	for _, cores := range []int{1, 2, 64} {
		for _, pool := range []string{"items", "bounded items", "places"} {
			for _, wholes := range []int{workers / 2, workers - 1, workers} {
				t.Run(fmt.Sprintf("%s on %d with %d whole", pool, cores, wholes), func(t *testing.T) {
					defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(cores))
					synctest.Test(t, func(t *testing.T) {
						q := queueOf[int](map[string]int{"bounded items": size, "places": size}[pool])
						enter, leave := func(whole bool) { _ = putBy(whole, q, 0) }, func(whole bool) { _, _ = takeBy(whole, q) }
						if pool != "places" {
							inBatches(size, func(tx *stm.Tx, i int) { q.TryPut(tx, i) })
							enter, leave = leave, enter
						}
						var served atomic.Int32
						shares := make([]int, workers)
						testkit.Parallel(workers, func(me int) {
							for served.Load() < turns {
								enter(me < wholes)
								served.Add(1)
								shares[me]++
								time.Sleep(500 * time.Microsecond)
								leave(me < wholes)
							}
						})
						assert.GreaterOrEqual(t, slices.Min(shares), turns/workers/2, "%v", shares)
					})
				})
			}
		}
	}
}

func TestANilContextIsMisuse(t *testing.T) {
	var q tdata.Queue[int]
	var none context.Context
	testkit.Misuse(t, "tdata", "nil context", func() { _ = q.PutContext(none, 1) })
	testkit.Misuse(t, "tdata", "nil context", func() { _, _ = q.TakeContext(none) })
}

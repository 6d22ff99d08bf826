package tdata_test

import (
	"cmp"
	"fmt"
	"math/rand/v2"
	"runtime"
	"testing"
	"testing/synctest"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tandem/tandem/internal/check/testkit"
	"github.com/tandem/tandem/retry"
	"github.com/tandem/tandem/stm"
	"github.com/tandem/tandem/tdata"
)

type intMap = tdata.SortedMap[int, int]

// histories are ways to arrive at a map of n keys, all of them below 4n.
var histories = map[string]func(m *intMap, n int){
	"random":     func(m *intMap, n int) { setAll(m, shuffled(n)) },
	"ascending":  func(m *intMap, n int) { inBatches(n, func(tx *stm.Tx, i int) { m.Set(tx, i, i) }) },
	"descending": func(m *intMap, n int) { inBatches(n, func(tx *stm.Tx, i int) { m.Set(tx, n-i, i) }) },
	"thinned at random": func(m *intMap, n int) {
		keys := shuffled(4 * n)
		setAll(m, keys)
		inBatches(3*n, func(tx *stm.Tx, i int) { m.Delete(tx, keys[i]) })
	},
	"thinned evenly": func(m *intMap, n int) {
		inBatches(4*n, func(tx *stm.Tx, i int) { m.Set(tx, i, i) })
		inBatches(3*n, func(tx *stm.Tx, i int) { m.Delete(tx, i+i/3) })
	},
}

func shuffled(n int) []int { return rand.New(rand.NewPCG(1, 2)).Perm(n) }

func setAll(m *intMap, keys []int) {
	inBatches(len(keys), func(tx *stm.Tx, i int) { m.Set(tx, keys[i], i) })
}

func bytesAKey(history func(*intMap, int), keys int) float64 {
	before, m := testkit.Heap(), new(intMap)
	history(m, keys)
	return float64(testkit.Heap()-before) / float64(stm.Eval(m.Len))
}

// bytesAWatch starts watches, each on its own 1,000 rows. Their stacks are not counted.
func bytesAWatch(t *testing.T, history func(*intMap, int)) (bytes int) {
	const watches, rows = 10, 1000
	synctest.Test(t, func(*testing.T) {
		m := new(intMap)
		history(m, watches*rows)
		keys := stm.Eval(func(tx *stm.Tx) []int { return keysOf(m.All(tx)) })
		before := testkit.Heap()
		for i := range watches {
			testkit.StartTx(func(tx *stm.Tx) {
				seen := 0
				for range m.Range(tx, keys[i*rows], keys[i*rows+rows-1]+1) {
					seen++
				}
				retry.Unless(tx, seen != rows)
			})
		}
		bytes = (testkit.Heap() - before) / watches
		stm.Atomically(m.Clear)
		runtime.KeepAlive(keys)
	})
	return bytes
}

func TestAMapOfIntsAndAWatchOnItAreSmall(t *testing.T) {
	for name, history := range histories {
		key, watch := bytesAKey(history, 10_000), bytesAWatch(t, history)
		t.Logf("%s: %.1f bytes a key, and %d for a watch on 1,000", name, key, watch)
		assert.LessOrEqual(t, key, 48.0, name)
		assert.LessOrEqual(t, watch, 20_000, name)
	}
}

func TestAScanComparesAboutOnceAKeyAndABoundIsFoundByASearch(t *testing.T) {
	const keys = 10_000
	comparisons := 0
	m := tdata.NewSortedMapFunc[int, int](func(a, b int) int { comparisons++; return cmp.Compare(a, b) })
	order := shuffled(keys)
	inBatches(keys, func(tx *stm.Tx, i int) { m.Set(tx, 2*order[i], 0) })
	stm.Snapshot(func(tx *stm.Tx) {
		comparisons = 0
		require.Len(t, keysOf(m.All(tx)), keys)
		require.Len(t, keysOf(m.Backward(tx)), keys)
		assert.Zero(t, comparisons)
		require.Len(t, keysOf(m.Range(tx, 0, 2*keys)), keys)
		assert.Less(t, comparisons, keys+20)

		comparisons = 0
		floor := -1
		for floor = range m.BackwardFrom(tx, keys+1) {
			break
		}
		assert.Equal(t, keys, floor)
		assert.Less(t, comparisons, 20)
	})
}

func TestAWatchOnARangeSleepsThroughNearlyAllChangesOutsideIt(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		const keys, lo, hi, changes = 5000, 2000, 2100, 10_000
		var m intMap
		setAll(&m, shuffled(keys)[:keys/2])
		runs, had := 0, stm.Eval(func(tx *stm.Tx) int { return len(keysOf(m.Range(tx, lo, hi))) })
		watch := testkit.StartTx(func(tx *stm.Tx) { runs++; retry.Unless(tx, len(keysOf(m.Range(tx, lo, hi))) != had) })
		toggle := func(k int) {
			stm.Atomically(func(tx *stm.Tx) {
				if !m.Delete(tx, k) {
					m.Set(tx, k, 0)
				}
			})
		}
		random := rand.New(rand.NewPCG(3, 4))
		for range changes {
			toggle((hi + random.IntN(keys-(hi-lo))) % keys)
			require.False(t, watch.Done())
		}
		assert.Less(t, runs, changes/40)
		toggle(lo)
		assert.True(t, watch.Done())
	})
}

// BenchmarkSortedChange deletes and inserts a random key. Compare its two rows.
func BenchmarkSortedChange(b *testing.B) {
	for _, keys := range []int{100_000, 1_000_000} {
		b.Run(fmt.Sprint("keys=", keys), func(b *testing.B) {
			var m intMap
			setAll(&m, shuffled(keys))
			for b.Loop() {
				k := rand.IntN(keys)
				stm.Atomically(func(tx *stm.Tx) { m.Delete(tx, k) })
				stm.Atomically(func(tx *stm.Tx) { m.Set(tx, k, k) })
			}
			require.Equal(b, keys, stm.Eval(m.Len))
		})
	}
}

func BenchmarkSortedSize(b *testing.B) {
	for name, history := range histories {
		b.Run(name, func(b *testing.B) {
			for b.Loop() {
				b.ReportMetric(bytesAKey(history, 100_000), "B/key")
			}
		})
	}
}

package tdata_test

import (
	"maps"
	"math"
	"math/rand/v2"
	"runtime"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"weak"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tandem/tandem/internal/check/testkit"
	"github.com/tandem/tandem/orelse"
	"github.com/tandem/tandem/retry"
	"github.com/tandem/tandem/stm"
	"github.com/tandem/tandem/tdata"
	"github.com/tandem/tandem/tvar"
)

// The tests in this file make a Map's buckets split and its levels merge.

func setRange(tx *stm.Tx, m *tdata.Map[int, int], from, to, v int) {
	for k := from; k < to; k++ {
		m.Set(tx, k, v)
	}
}

func deleteRange(tx *stm.Tx, m *tdata.Map[int, int], from, to int) {
	for k := from; k < to; k++ {
		m.Delete(tx, k)
	}
}

// mapOf returns a map in which the keys below n have the value 1.
func mapOf(n int) *tdata.Map[int, int] {
	m := new(tdata.Map[int, int])
	inBatches(n, func(tx *stm.Tx, k int) { m.Set(tx, k, 1) })
	return m
}

func TestSplitsAndMergesThatAreUndoneLeaveNoTrace(t *testing.T) {
	const keys = 1500
	m, model, random := new(tdata.Map[int, int]), map[int]int{}, rand.New(rand.NewPCG(1, 2))
	// change draws a run of keys to set or delete.
	change := func(v int) (func(*stm.Tx), func()) {
		from, to := random.IntN(keys/10), keys-random.IntN(keys/10)
		if random.IntN(2) == 0 {
			return func(tx *stm.Tx) { deleteRange(tx, m, from, to) },
				func() { maps.DeleteFunc(model, func(k, _ int) bool { return from <= k && k < to }) }
		}
		return func(tx *stm.Tx) { setRange(tx, m, from, to, v) }, func() {
			for k := from; k < to; k++ {
				model[k] = v
			}
		}
	}
	for round := 1; round <= 5+60/testkit.Slowdown; round++ {
		undone, _ := change(-1)
		kept, keep := change(round)
		rival, keepRival := change(-round - 1)
		var lost tvar.Var[bool]
		stm.Atomically(func(tx *stm.Tx) {
			orelse.Try(tx, func(tx *stm.Tx) { undone(tx); retry.Now(tx) })
			kept(tx)
			if !lost.Get(tx) {
				testkit.Elsewhere(func() { stm.Atomically(rival); lost.Store(true) })
			}
			lost.Set(tx, true)
		})
		keepRival()
		keep()
		for k := range keys {
			if v, ok := m.Load(k); v != model[k] || ok != (v != 0) {
				require.Fail(t, "wrong load", "key %d gives %d, %t in round %d", k, v, ok, round)
			}
		}
		stm.Snapshot(func(tx *stm.Tx) {
			require.Equal(t, len(model), m.Len(tx))
			require.True(t, maps.Equal(model, maps.Collect(m.All(tx))))
		})
	}
}

func TestASnapshotSeesAMapThroughSplitsMergesAndClear(t *testing.T) {
	const most = 2000
	for _, keys := range []int{0, 5, 100, most / 2} {
		m := mapOf(keys)
		stm.Atomically(func(tx *stm.Tx) { setRange(tx, m, 0, keys/2, 1) }) // these values move to variables
		stm.Snapshot(func(tx *stm.Tx) {
			for _, change := range []func(*stm.Tx){
				func(tx *stm.Tx) { setRange(tx, m, 0, most, 2) },
				func(tx *stm.Tx) { deleteRange(tx, m, 0, most) },
				func(tx *stm.Tx) { setRange(tx, m, 0, most, 3) },
				m.Clear,
			} {
				stm.Atomically(change)
				now := stm.Eval(m.Len)
				for k := range most {
					if v, ok := m.Get(tx, k); ok != (k < keys) || ok && v != 1 {
						require.Fail(t, "wrong look-up", "key %d of %d gives %d, %t", k, keys, v, ok)
					}
				}
				require.Len(t, maps.Collect(m.All(tx)), keys)
				require.Len(t, stm.Eval(func(tx *stm.Tx) map[int]int { return maps.Collect(m.All(tx)) }), now)
			}
		})
	}
}

func TestAMapKeepsNoLevelThatOnlyASnapshotOrAnAbandonedBranchSaw(t *testing.T) {
	const kept, keys = 20, 5000 + 50_000/testkit.Slowdown
	for name, passThrough := range map[string]func(*tdata.Map[int, int]){
		"branch": func(m *tdata.Map[int, int]) {
			stm.Atomically(func(tx *stm.Tx) {
				orelse.Try(tx, func(tx *stm.Tx) { setRange(tx, m, kept, keys, 1); retry.Now(tx) })
			})
		},
		"snapshot": func(m *tdata.Map[int, int]) {
			stm.Atomically(func(tx *stm.Tx) { setRange(tx, m, kept, keys, 1) })
			stm.Snapshot(func(tx *stm.Tx) {
				stm.Atomically(func(tx *stm.Tx) { deleteRange(tx, m, kept, keys) })
				assert.Len(t, maps.Collect(m.All(tx)), keys)
			})
		},
	} {
		m := mapOf(kept)
		before := testkit.Heap()
		passThrough(m)
		assert.Less(t, testkit.Heap()-before, 64<<10, name)
		runtime.KeepAlive(m)
	}
}

func TestASnapshotKeepsNoValueThatOverwroteAnother(t *testing.T) {
	for _, keys := range []int{1, 5, 300} {
		var m tdata.Map[int, *testkit.Blob]
		inBatches(keys, func(tx *stm.Tx, k int) { m.Set(tx, k, nil) })
		stm.Snapshot(func(*stm.Tx) {
			var passed []weak.Pointer[testkit.Blob]
			for i := range 3 * keys {
				blob := new(testkit.Blob)
				passed = append(passed, weak.Make(blob))
				m.Store(i%keys, blob)
			}
			inBatches(keys, func(tx *stm.Tx, k int) { m.Delete(tx, k) })
			runtime.GC()
			for _, blob := range passed {
				require.True(t, blob.Value() == nil, "among %d keys", keys)
			}
		})
	}
}

// Each commit leaves the key with a positive value, and shows it otherwise only to itself.
func TestALoadSeesOnlyWhatATransactionLeaves(t *testing.T) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(8)) // so that threads are stopped in mid-load
	for _, keys := range []int{1, 12} {
		m := mapOf(keys)
		var finished atomic.Bool // tells the readers to stop
		var wrong atomic.Int32
		testkit.Parallel(8, func(g int) {
			for g > 0 && !finished.Load() {
				if v, ok := m.Load(0); v <= 0 || !ok {
					wrong.Add(1)
				}
			}
			for round := 0; g == 0 && round < 2000/testkit.Slowdown; round++ {
				if round%4 < 2 {
					m.Store(0, 2)
				}
				stm.Atomically(func(tx *stm.Tx) {
					m.Set(tx, 0, -1)
					if round%2 == 0 {
						m.Delete(tx, 0)
					}
					if round%3 > 0 {
						m.Clear(tx)
					}
					setRange(tx, m, 0, keys, 1)
				})
			}
			finished.Store(true)
		})
		assert.Zero(t, wrong.Load(), "among %d keys", keys)
	}
}

func TestWaitersOnKeysWakeAfterSplitsAndMerges(t *testing.T) {
	const watched, keys = 40, 1500
	for _, peak := range []int{watched, keys} {
		synctest.Test(t, func(t *testing.T) {
			m := mapOf(keys)
			var waiters []testkit.Call
			for k := range watched {
				waiters = append(waiters, testkit.StartTx(func(tx *stm.Tx) {
					v, ok := m.Get(tx, []int{k, k, -k}[k%3])
					retry.Unless(tx, []bool{v == 2, !ok, ok}[k%3])
				}))
			}
			stm.Atomically(func(tx *stm.Tx) { setRange(tx, m, 0, watched/2, 1); deleteRange(tx, m, watched, keys) })
			synctest.Wait()
			stm.Atomically(func(tx *stm.Tx) { setRange(tx, m, watched, peak, 1) })
			for k, waiter := range waiters {
				require.False(t, waiter.Done())
				stm.Atomically([]func(*stm.Tx){
					func(tx *stm.Tx) { m.Set(tx, k, 2) },
					func(tx *stm.Tx) { m.Delete(tx, k) },
					func(tx *stm.Tx) { m.Set(tx, -k, 1) },
				}[k%3])
				require.True(t, waiter.Done())
			}
		})
	}
}

// zeroesReplaceEachOther compares the key that a Map keeps with that of Go's map.
func zeroesReplaceEachOther[K comparable](t *testing.T, key func(float64) K, number func(K) float64) {
	var m tdata.Map[K, int]
	model := map[K]int{}
	for i, sign := range []float64{1, -1, -1, 1, -1} {
		k := key(math.Copysign(0, sign))
		m.Store(k, i)
		model[k] = i
		got := stm.Eval(func(tx *stm.Tx) map[K]int { return maps.Collect(m.All(tx)) })
		require.Equal(t, model, got)
		for want := range model {
			for kept := range got {
				require.Equal(t, math.Signbit(number(want)), math.Signbit(number(kept)))
			}
		}
	}
}

func TestZeroAndMinusZeroAreOneKeyAsInGoMaps(t *testing.T) {
	type point struct{ x [1]float32 }
	zeroesReplaceEachOther(t, func(f float64) float64 { return f }, func(f float64) float64 { return f })
	zeroesReplaceEachOther(t, func(f float64) any { return f }, func(k any) float64 { return k.(float64) })
	zeroesReplaceEachOther(t, func(f float64) complex128 { return complex(f, 1) }, func(k complex128) float64 { return real(k) })
	zeroesReplaceEachOther(t, func(f float64) point { return point{[1]float32{float32(f)}} }, func(p point) float64 { return float64(p.x[0]) })
}

package tdata_test

import (
	"cmp"
	"iter"
	"maps"
	"math"
	"runtime"
	"slices"
	"strings"
	"testing"
	"weak"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/tandem/tandem/internal/check/testkit"
	"github.com/tandem/tandem/stm"
	"github.com/tandem/tandem/tdata"
)

func keysOf(entries iter.Seq2[int, int]) (keys []int) {
	for k := range entries {
		keys = append(keys, k)
	}
	return keys
}

func TestASortedMapGivesItsKeysInOrder(t *testing.T) {
	testkit.Check(t, func(t *rapid.T) {
		var m tdata.SortedMap[int, int]
		key := rapid.IntRange(-30, 30)
		keys, lo, hi := rapid.SliceOf(key).Draw(t, "keys"), key.Draw(t, "lo"), key.Draw(t, "hi")
		inBatches(len(keys), func(tx *stm.Tx, i int) { m.Set(tx, keys[i], -keys[i]) })
		keys = slices.Compact(slices.Sorted(slices.Values(keys)))
		from, _ := slices.BinarySearch(keys, lo)
		to, _ := slices.BinarySearch(keys, hi)
		stm.Snapshot(func(tx *stm.Tx) {
			require.True(t, slices.Equal(keys, keysOf(m.All(tx))))
			require.True(t, slices.Equal(keys[from:], keysOf(m.From(tx, lo))))
			require.True(t, slices.Equal(keys[from:max(from, to)], keysOf(m.Range(tx, lo, hi))))
			slices.Reverse(keys)
			require.True(t, slices.Equal(keys, keysOf(m.Backward(tx))))
			upToHi := slices.DeleteFunc(slices.Clone(keys), func(k int) bool { return k > hi })
			require.True(t, slices.Equal(upToHi, keysOf(m.BackwardFrom(tx, hi))))
			least, _, ok := m.Min(tx)
			greatest, v, _ := m.Max(tx)
			require.Equal(t, len(keys) > 0, ok)
			if ok {
				require.Equal(t, []int{keys[len(keys)-1], keys[0], -keys[0]}, []int{least, greatest, v})
			}
		})
	})
}

func TestAMapWithAComparisonFollowsItsModel(t *testing.T) {
	testkit.Check(t, func(t *rapid.T) {
		target, key := rapid.IntRange(0, 31).Draw(t, "target"), rapid.IntRange(0, 31)
		nearer := func(a, b int) int { return cmp.Compare(a^target, b^target) }
		m := tdata.NewSortedMapFunc[int, int](nearer)
		testkit.Model(t, map[int]int{}, maps.Clone, func(t *rapid.T, tx *stm.Tx, model *map[int]int) {
			k, v := key.Draw(t, "key"), rapid.IntRange(0, 2).Draw(t, "value")
			got, _ := m.Get(tx, k)
			require.Equal(t, (*model)[k], got)
			if v == 0 {
				require.Equal(t, got != 0, m.Delete(tx, k))
				delete(*model, k)
			} else {
				m.Set(tx, k, v)
				(*model)[k] = v
			}
		}, func(tx *stm.Tx, model map[int]int) {
			keys := slices.SortedFunc(maps.Keys(model), nearer)
			require.Equal(t, len(keys), m.Len(tx))
			require.True(t, slices.Equal(keys, keysOf(m.All(tx))))
			from, _ := slices.BinarySearchFunc(keys, target^8, nearer)
			to, _ := slices.BinarySearchFunc(keys, target^20, nearer)
			require.True(t, slices.Equal(keys[from:to], keysOf(m.Range(tx, target^8, target^20))))
		})
	})
}

func TestKeysThatCompareEqualAreOneKey(t *testing.T) {
	m := tdata.NewSortedMapFunc[string, int](func(a, b string) int { return cmp.Compare(strings.ToLower(a), strings.ToLower(b)) })
	stm.Atomically(func(tx *stm.Tx) { m.Set(tx, "Go", 1); m.Set(tx, "GO", 2) })
	stm.Snapshot(func(tx *stm.Tx) { assert.Equal(t, map[string]int{"Go": 2}, maps.Collect(m.All(tx))) })
}

func TestAMapWithNoComparisonIsMisuse(t *testing.T) {
	testkit.Misuse(t, "tdata", "nil comparison", func() { tdata.NewSortedMapFunc[int, int](nil) })
	testkit.Misuse(t, "tdata", "NewSortedMapFunc", func() {
		stm.Atomically(func(tx *stm.Tx) { new(tdata.SortedMapFunc[int, int]).Set(tx, 1, 1) })
	})
}

func TestNaNIsTheLeastKeyAndBothZerosAreOneKey(t *testing.T) {
	var m tdata.SortedMap[float64, int]
	stm.Atomically(func(tx *stm.Tx) {
		m.Set(tx, math.Copysign(0, -1), 0)
		for i := range 200 {
			m.Set(tx, float64(i-100), i)
			m.Set(tx, math.NaN(), i)
		}
		assert.Equal(t, 201, m.Len(tx))
		least, v, _ := m.Min(tx)
		assert.True(t, math.IsNaN(least) && v == 199)
		for zero, v := range m.Range(tx, 0, 1) {
			assert.True(t, math.Signbit(zero) && v == 100)
		}
		assert.Len(t, maps.Collect(m.From(tx, math.NaN())), 201)
		assert.Len(t, maps.Collect(m.BackwardFrom(tx, math.NaN())), 1)
		assert.True(t, m.Delete(tx, math.NaN()))
	})
}

func TestAMapWithAComparisonKeepsNoDeletedKey(t *testing.T) {
	m := tdata.NewSortedMapFunc[parcel, int](func(a, b parcel) int { return a.number - b.number })
	blobs := make([]weak.Pointer[testkit.Blob], 2000)
	inBatches(len(blobs), func(tx *stm.Tx, i int) {
		k := parcel{i, new(testkit.Blob)}
		blobs[i] = weak.Make(k.blob)
		m.Set(tx, k, i)
	})
	inBatches(len(blobs)/5, func(tx *stm.Tx, i int) { m.Delete(tx, parcel{number: 5 * i}) })
	testkit.Heap()
	for i, blob := range blobs {
		require.Equal(t, i%5 == 0, blob.Value() == nil, "key %d", i)
	}
	runtime.KeepAlive(m)
}

func TestAComparisonThatPanicsChangesNothing(t *testing.T) {
	m := tdata.NewSortedMapFunc[int, int](func(a, b int) int {
		if a == b {
			panic("equal")
		}
		return a - b
	})
	inBatches(100, func(tx *stm.Tx, i int) { m.Set(tx, i, i) })
	stm.Atomically(func(tx *stm.Tx) {
		assert.Panics(t, func() { m.Set(tx, 50, -1) })
		assert.Panics(t, func() { m.Delete(tx, 51) })
		all := maps.Collect(m.All(tx))
		assert.Equal(t, []int{100, 100, 50}, []int{m.Len(tx), len(all), all[50]})
	})
}

package engine

import (
	"math/bits"
	"math/rand/v2"
	"reflect"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func historyOf(c *Cell) (values []uint64) {
	for _, old := range slices.Backward(recordsOf(c)) {
		if old.value != (Value{}) {
			values = append(values, old.value.word)
		}
	}
	return values
}

// recordsOf includes the records of values that have been discarded.
func recordsOf(c *Cell) []*oldValue {
	first := c.history.Load()
	if first == nil {
		return nil
	}
	return append([]*oldValue{first}, first.later.Load().list()...)
}

func TestCellsKeepExactlyTheOldValuesThatOpenSnapshotsSee(t *testing.T) {
	type view struct {
		horizon stamp
		values  [4]uint64
	}
	random := rand.New(rand.NewPCG(7, 8))
	var cells [4]Cell
	var now view
	var open []view
	for step := uint64(1); step < 5000 || len(open) > 0; step++ {
		switch what := random.IntN(10); {
		case what < 2 && step < 5000:
			now.horizon = openSnapshot()
			open = append(open, now)
		case what < 4 && len(open) > 0:
			i := random.IntN(len(open))
			closeSnapshot(open[i].horizon)
			open = slices.Delete(open, i, i+1)
		default:
			i := random.IntN(len(cells))
			now.values[i] = step * uint64(min(1, random.IntN(5))) // sometimes 0
			cells[i].Swap(Value{word: now.values[i]})
		}
		for i := range cells {
			var needed []uint64
			for _, v := range slices.Backward(open) {
				require.Equal(t, v.values[i], cells[i].readAt(v.horizon).word)
				if v.values[i] != now.values[i] && v.values[i] != 0 {
					needed = append(needed, v.values[i])
				}
			}
			needed = slices.Compact(needed)
			require.Equal(t, needed, historyOf(&cells[i]))
			require.LessOrEqual(t, len(recordsOf(&cells[i])), min(2*len(needed)+1, 3*len(needed)))
		}
	}
	assert.False(t, anySnapshot())
}

func TestAWriteKeepsOneValueForAThousandSnapshots(t *testing.T) {
	var v Var[int]
	v.Swap(1)
	for range 1000 {
		defer closeSnapshot(openSnapshot())
	}
	for i := range 500 {
		v.Swap(2 + i)
	}
	assert.Equal(t, []uint64{1}, historyOf(&v.cell))
}

// openOnEachValue opens n snapshots, of which the ith sees i+1 in v.
func openOnEachValue(v *Var[int], n int) []stamp {
	horizons := make([]stamp, n)
	for i := range horizons {
		v.Swap(i + 1)
		horizons[i] = openSnapshot()
	}
	v.Swap(0)
	return horizons
}

func TestAReadAmongTenThousandOldValuesLooksAtAFew(t *testing.T) {
	const n = 10_000
	var v Var[int]
	horizons := openOnEachValue(&v, n)
	list := v.cell.history.Load().later.Load().list()
	for _, i := range []int{0, 1, n / 3, n - 1} {
		looks := 0
		for j, old := range list {
			list[j] = nil // a read that looks here panics
			func() {
				defer func() {
					if recover() != nil {
						looks++
					}
				}()
				v.cell.readAt(horizons[i])
			}()
			list[j] = old
		}
		assert.LessOrEqual(t, looks, bits.Len(n))
		assert.Equal(t, i+1, Decode[int](v.cell.readAt(horizons[i])))
	}
	for _, horizon := range horizons {
		closeSnapshot(horizon)
	}
	assert.Empty(t, recordsOf(&v.cell))
}

func depthOf(s *snapshot) int {
	if s == nil {
		return 0
	}
	return 1 + max(depthOf(s.older), depthOf(s.newer))
}

func TestClosingSnapshotsInAnyOrderTakesLogarithmicSteps(t *testing.T) {
	const n = 20_000
	for name, nth := range map[string]func(int) int{
		"oldest first": func(i int) int { return i },
		"newest first": func(i int) int { return n - 1 - i },
		"middle first": func(i int) int { return n/2 + []int{i / 2, -1 - i/2}[i%2] },
		"scattered":    func(i int) int { return i * 7919 % n },
	} {
		var hot, seenByAll Var[int]
		seenByAll.Swap(1)
		horizons := openOnEachValue(&hot, n)
		seenByAll.Swap(2)
		passes, copied, depth := 0, 0, 0
		for i := range n {
			if i%1000 == 0 {
				depth = max(depth, depthOf(snapshots.root))
			}
			horizon, first := horizons[nth(i)], hot.cell.history.Load()
			for old := (*snapshotBetween(horizon, horizon+tick)).owned; old != nil; old = old.nextOwned {
				if old.cell == &seenByAll.cell {
					passes++
				}
			}
			before := first.later.Load()
			closeSnapshot(horizon)
			if first.later.Load() != before {
				copied += len(before.list())
			}
		}
		assert.Less(t, depth, 4*bits.Len(n), name)
		assert.Less(t, passes, 2*bits.Len(n), name)
		assert.Less(t, copied, 2*n, name)
		assert.Empty(t, append(recordsOf(&hot.cell), recordsOf(&seenByAll.cell)...), name)
	}
}

func TestAWriteAllocatesOneRecordUnderAnyNumberOfSnapshots(t *testing.T) {
	if debugging {
		t.Skip("the checks of stmdebug allocate")
	}
	for _, n := range []int{1, 1000} {
		vars := make([]Var[int], 101)
		for i := range vars {
			vars[i].Swap(1)
		}
		horizons := openOnEachValue(new(Var[int]), n)
		assert.EqualValues(t, 1, testing.AllocsPerRun(100, func() { vars[0].Swap(2); vars = vars[1:] }))
		for _, horizon := range horizons {
			closeSnapshot(horizon)
		}
	}
	assert.LessOrEqual(t, reflect.TypeFor[oldValue]().Size(), uintptr(64))
	assert.LessOrEqual(t, reflect.TypeFor[Cell]().Size(), uintptr(40))
}

package tdata_test

import (
	"cmp"
	"fmt"
	"iter"
	"maps"
	"math/rand/v2"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"testing/synctest"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/tandem/tandem/internal/check/testkit"
	"github.com/tandem/tandem/retry"
	"github.com/tandem/tandem/stm"
	"github.com/tandem/tandem/tdata"
)

type employee struct {
	id, team, floor, desk int
	mail                  string
}

type seat struct{ floor, desk int }

func (e employee) primaryKey() int { return e.id }
func (e employee) teamKey() int    { return e.team }
func (e employee) mailKey() string { return e.mail }
func (e employee) seatKey() seat   { return seat{e.floor, e.desk} }

func (a seat) compare(b seat) int { return cmp.Or(b.floor-a.floor, a.desk-b.desk) }
func foldCase(a, b string) int    { return cmp.Compare(strings.ToLower(a), strings.ToLower(b)) }

// A staff is a table with an index of each kind.
type staff struct {
	*tdata.Table[int, employee]
	byTeam   *tdata.Index[int, employee]
	bySeat   *tdata.Index[seat, employee]
	byMail   *tdata.Index[string, employee]
	byFolded *tdata.Index[string, employee]
}

func newStaff() staff {
	t := tdata.NewTable(employee.primaryKey)
	return staff{
		t, tdata.NewIndex(t, employee.teamKey), tdata.NewIndexFunc(t, employee.seatKey, seat.compare),
		tdata.NewUniqueIndex(t, employee.mailKey), tdata.NewUniqueIndexFunc(t, employee.mailKey, foldCase),
	}
}

// hire returns an employee whose keys are all spread at random.
func hire(random *rand.Rand, id, teams int) employee {
	return employee{id, random.IntN(teams), random.IntN(100), random.IntN(100), fmt.Sprint(random.Uint64())}
}

func filledStaff(t *testing.T, n, teams int) (staff, *rand.Rand) {
	s, random, ids := newStaff(), rand.New(rand.NewPCG(1, 2)), shuffled(n)
	inBatches(n, func(tx *stm.Tx, i int) { assert.NoError(t, s.Put(tx, hire(random, ids[i], teams))) })
	return s, random
}

func (s staff) put(e employee) error { return stm.Eval(func(tx *stm.Tx) error { return s.Put(tx, e) }) }

// An ordered is what Table and Index have in common.
type ordered[K any] interface {
	Get(*stm.Tx, K) (employee, bool)
	All(*stm.Tx) iter.Seq[employee]
	Backward(*stm.Tx) iter.Seq[employee]
	From(*stm.Tx, K) iter.Seq[employee]
	BackwardFrom(*stm.Tx, K) iter.Seq[employee]
	Range(*stm.Tx, K, K) iter.Seq[employee]
	After(*stm.Tx, employee) iter.Seq[employee]
	Before(*stm.Tx, employee) iter.Seq[employee]
}

// checkOrder checks every query, with the keys of a and b for bounds.
func checkOrder[K any](t require.TestingT, tx *stm.Tx, o ordered[K], key func(employee) K, compare func(K, K) int, unique bool, model map[int]employee, a, b employee) {
	byKey := func(x, y employee) int { return compare(key(x), key(y)) }
	byRow := func(x, y employee) int {
		if unique {
			return byKey(x, y)
		}
		return cmp.Or(byKey(x, y), x.id-y.id)
	}
	up := slices.SortedFunc(maps.Values(model), byRow)
	down := slices.Clone(up)
	slices.Reverse(down)
	check := func(query string, got iter.Seq[employee], all []employee, keep func(employee) bool) {
		want := slices.DeleteFunc(slices.Clone(all), func(e employee) bool { return keep != nil && !keep(e) })
		require.True(t, slices.Equal(want, slices.Collect(got)), query)
	}
	check("All", o.All(tx), up, nil)
	check("Backward", o.Backward(tx), down, nil)
	check("From", o.From(tx, key(a)), up, func(e employee) bool { return byKey(e, a) >= 0 })
	check("BackwardFrom", o.BackwardFrom(tx, key(a)), down, func(e employee) bool { return byKey(e, a) <= 0 })
	check("Range", o.Range(tx, key(a), key(b)), up, func(e employee) bool { return byKey(e, a) >= 0 && byKey(e, b) < 0 })
	check("After", o.After(tx, a), up, func(e employee) bool { return byRow(e, a) > 0 })
	check("Before", o.Before(tx, a), down, func(e employee) bool { return byRow(e, a) < 0 })
	equal := func(e employee) bool { return byKey(e, a) == 0 }
	if index, ok := o.(*tdata.Index[K, employee]); ok {
		check("Equal", index.Equal(tx, key(a)), up, equal)
	}
	first := slices.IndexFunc(up, equal)
	got, found := o.Get(tx, key(a))
	require.True(t, found == (first >= 0) && (!found || got == up[first]), "Get")
}

func (s staff) check(t require.TestingT, tx *stm.Tx, model map[int]employee, a, b employee) {
	require.Equal(t, len(model), s.Len(tx))
	checkOrder(t, tx, s.Table, employee.primaryKey, cmp.Compare, true, model, a, b)
	checkOrder(t, tx, s.byTeam, employee.teamKey, cmp.Compare, false, model, a, b)
	checkOrder(t, tx, s.bySeat, employee.seatKey, seat.compare, false, model, a, b)
	checkOrder(t, tx, s.byMail, employee.mailKey, cmp.Compare, true, model, a, b)
	checkOrder(t, tx, s.byFolded, employee.mailKey, foldCase, true, model, a, b)
}

// likely returns an employee whose keys are often those of another.
func likely(random *rand.Rand) employee {
	return employee{random.IntN(60), random.IntN(5), random.IntN(3), random.IntN(4), fmt.Sprintf("%c%d", "aA"[random.IntN(2)], random.IntN(80))}
}

func TestATableFollowsItsModelInBranchesAndUnderViews(t *testing.T) {
	tdata.UseSmallNodes(t)
	testkit.Check(t, func(t *rapid.T) {
		s, views := newStaff(), map[*stm.View]map[int]employee{}
		random := rand.New(rand.NewPCG(rapid.Uint64().Draw(t, "seed"), 0))
		testkit.Model(t, map[int]employee{}, maps.Clone, func(t *rapid.T, tx *stm.Tx, model *map[int]employee) {
			op := rapid.IntRange(0, 30).Draw(t, "op")
			if op == 15 {
				s.Clear(tx)
				clear(*model)
			}
			for range rapid.SampledFrom([]int{1, 3, 20}).Draw(t, "rows") {
				e := likely(random)
				if op%3 == 2 {
					_, had := (*model)[e.id]
					require.Equal(t, had, s.Delete(tx, e.id))
					delete(*model, e.id)
					continue
				}
				var want error
				for _, other := range *model {
					if other.id != e.id && strings.EqualFold(other.mail, e.mail) {
						want = tdata.ErrDuplicate
					}
				}
				require.ErrorIs(t, s.Put(tx, e), want)
				if want == nil {
					(*model)[e.id] = e
				}
			}
		}, func(tx *stm.Tx, model map[int]employee) {
			s.check(t, tx, model, likely(random), likely(random))
			testkit.Elsewhere(func() { views[stm.OpenSnapshot()] = model })
		})
		for view, model := range views {
			view.Read(func(tx *stm.Tx) {
				s.check(t, tx, model, employee{id: 30, team: 2, mail: "a4"}, employee{id: 40, team: 4, mail: "a7"})
			})
			view.Close()
		}
	})
}

func TestWritersAtOnceKeepEveryIndexRightAndUnique(t *testing.T) {
	tdata.UseSmallNodes(t)
	s := newStaff()
	testkit.Parallel(8, func(me int) {
		random := rand.New(rand.NewPCG(1, uint64(me)))
		for step := range 1000 / testkit.Slowdown {
			e, other := likely(random), likely(random)
			stm.Atomically(func(tx *stm.Tx) {
				if s.Put(tx, e) != nil {
					s.Delete(tx, other.id)
				}
			})
			if step%25 == 0 {
				stm.Snapshot(func(tx *stm.Tx) {
					model := map[int]employee{}
					for e := range s.All(tx) {
						model[e.id] = e
					}
					s.check(t, tx, model, e, other)
				})
			}
		}
	})
}

func TestPagesNeitherSkipNorRepeatWhenTheirLastRowIsDeleted(t *testing.T) {
	s, _ := filledStaff(t, 500, 3)
	want := stm.Eval(func(tx *stm.Tx) []employee { return slices.Collect(s.byTeam.All(tx)) })
	got := slices.Clone(want[:1])
	for before := 0; len(got) > before; {
		before = len(got)
		got = append(got, stm.Eval(func(tx *stm.Tx) (page []employee) {
			last := got[len(got)-1]
			s.Delete(tx, last.id)
			for e := range s.byTeam.After(tx, last) {
				page = append(page, e)
				if len(page) == 7 {
					break
				}
			}
			return page
		})...)
	}
	assert.Equal(t, want, got)
}

func TestALoopMayChangeTheTable(t *testing.T) {
	s, _ := filledStaff(t, 500, 2)
	stm.Atomically(func(tx *stm.Tx) {
		for e := range s.byTeam.Equal(tx, 0) {
			e.team = 1
			require.NoError(t, s.Put(tx, e))
		}
		visits := 0
		for e := range s.byTeam.Equal(tx, 1) {
			require.True(t, s.Delete(tx, e.id))
			visits++
		}
		assert.Equal(t, []int{500, 0}, []int{visits, s.Len(tx)})
	})
}

func TestATableTakesACompositePrimaryKey(t *testing.T) {
	seats := tdata.NewTableFunc(employee.seatKey, seat.compare)
	byTeam := tdata.NewIndex(seats, employee.teamKey)
	rows := []employee{{floor: 2, desk: 1}, {floor: 2, desk: 2}, {floor: 1, desk: 1}}
	stm.Atomically(func(tx *stm.Tx) {
		for _, e := range slices.Backward(rows) {
			require.NoError(t, seats.Put(tx, e))
		}
		assert.Equal(t, rows, slices.Collect(byTeam.Equal(tx, 0)))
		assert.True(t, seats.Delete(tx, seat{2, 2}))
		assert.Equal(t, rows[2:], slices.Collect(byTeam.After(tx, rows[0])))
	})
}

func TestAKeyFunctionThatPanicsChangesNothing(t *testing.T) {
	s, broken := newStaff(), false
	tdata.NewIndex(s.Table, func(e employee) int {
		if broken {
			panic("broken")
		}
		return e.id
	})
	kept := employee{id: 1, mail: "a"}
	require.NoError(t, s.put(kept))
	broken = true
	stm.Atomically(func(tx *stm.Tx) {
		assert.PanicsWithValue(t, "broken", func() { _ = s.Put(tx, employee{id: 2, mail: "b"}) })
		assert.PanicsWithValue(t, "broken", func() { _ = s.Put(tx, employee{id: 1, mail: "b"}) })
		assert.PanicsWithValue(t, "broken", func() { s.Delete(tx, 1) })
	})
	stm.Snapshot(func(tx *stm.Tx) { s.check(t, tx, map[int]employee{1: kept}, kept, kept) })
}

func TestTableMisuse(t *testing.T) {
	misuse := func(words string, body func(*stm.Tx)) {
		testkit.Misuse(t, "tdata", words, func() { stm.Atomically(body) })
	}
	s := newStaff()
	testkit.Misuse(t, "tdata", "nil key", func() { tdata.NewTable[int, employee](nil) })
	testkit.Misuse(t, "tdata", "nil key", func() { tdata.NewIndex[int](s.Table, nil) })
	testkit.Misuse(t, "tdata", "nil key", func() { tdata.NewUniqueIndex[int](s.Table, nil) })
	testkit.Misuse(t, "tdata", "nil comparison", func() { tdata.NewTableFunc(employee.seatKey, nil) })
	testkit.Misuse(t, "tdata", "nil comparison", func() { tdata.NewIndexFunc(s.Table, employee.seatKey, nil) })
	testkit.Misuse(t, "tdata", "nil comparison", func() { tdata.NewUniqueIndexFunc(s.Table, employee.seatKey, nil) })
	testkit.Misuse(t, "tdata", "NewTable", func() { tdata.NewIndex((*tdata.Table[int, employee])(nil), employee.teamKey) })
	misuse("NewTable", func(tx *stm.Tx) { _ = new(tdata.Table[int, employee]).Put(tx, employee{}) })
	misuse("NewIndex", func(tx *stm.Tx) { _ = slices.Collect(new(tdata.Index[int, employee]).All(tx)) })
	require.NoError(t, s.put(employee{}))
	testkit.Misuse(t, "tdata", "before the first Put", func() { tdata.NewIndex(s.Table, employee.teamKey) })

	for _, index := range []func(*tdata.Table[int, *employee], func(*employee) int) *tdata.Index[int, *employee]{
		tdata.NewIndex[int, int, *employee], tdata.NewUniqueIndex[int, int, *employee],
	} {
		pointers, e := tdata.NewTable((*employee).primaryKey), new(employee)
		index(pointers, (*employee).teamKey)
		stm.Atomically(func(tx *stm.Tx) { _ = pointers.Put(tx, e) })
		e.team++
		misuse("Put a changed copy", func(tx *stm.Tx) { _ = pointers.Put(tx, e) })
		misuse("Put a changed copy", func(tx *stm.Tx) { pointers.Delete(tx, e.id) })
	}
}

func TestWritersOfDifferentRowsSeldomConflict(t *testing.T) {
	const rows, trials = 10_000, 1000
	s, random := filledStaff(t, rows, 100)
	reruns := 0
	for range trials {
		a, b := hire(random, random.IntN(2*rows), 100), hire(random, random.IntN(2*rows), 100)
		reruns += testkit.Runs(func(tx *stm.Tx) { _ = s.Put(tx, a) }, func(tx *stm.Tx) { _ = s.Put(tx, b) }) - 1
	}
	t.Log(reruns, "of", trials)
	assert.Less(t, reruns, trials/10)
}

func TestAWatchOnAnIndexWakesForItsRowsAndSleepsThroughNearlyAllOthers(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		const rows, teams, watched, changes = 5000, 100, 50, 3000
		s, random := filledStaff(t, rows, teams)
		members := func(tx *stm.Tx) []employee { return slices.Collect(s.byTeam.Equal(tx, watched)) }
		runs := 0
		watch := func() (testkit.Call, []employee) {
			seen := stm.Eval(members)
			return testkit.StartTx(func(tx *stm.Tx) { runs++; retry.Unless(tx, !slices.Equal(seen, members(tx))) }), seen
		}
		call, seen := watch()
		for range changes {
			e := hire(random, random.IntN(rows), teams)
			if e.team != watched && !slices.ContainsFunc(seen, func(m employee) bool { return m.id == e.id }) {
				require.NoError(t, s.put(e))
			}
			require.False(t, call.Done())
		}
		t.Log(runs, "of", changes)
		assert.Less(t, runs, changes/30)

		for _, e := range []employee{{id: -1, team: watched}, {id: -1, team: watched, desk: 1}, {id: -1}} {
			require.NoError(t, s.put(e))
			require.True(t, call.Done(), "%+v", e)
			call, _ = watch()
		}
		stm.Atomically(s.Clear)
		assert.True(t, call.Done())
	})
}

func TestAChangeWakesFewOfTenThousandWatches(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		const watches = 10_000 / testkit.Slowdown
		s, _ := filledStaff(t, watches, 100)
		var runs, ended atomic.Int64
		for id := range watches {
			go func() {
				stm.Atomically(func(tx *stm.Tx) {
					runs.Add(1)
					e, ok := s.Get(tx, id)
					retry.Unless(tx, !ok || e.team < 0)
				})
				ended.Add(1)
			}()
		}
		synctest.Wait()
		runs.Store(0)
		require.NoError(t, s.put(employee{id: 7, team: -1}))
		synctest.Wait()
		assert.EqualValues(t, 1, ended.Load())
		assert.Less(t, runs.Load(), int64(50))
		stm.Atomically(s.Clear)
		synctest.Wait()
		assert.EqualValues(t, watches, ended.Load())
	})
}

func TestALoadFindsEveryRowWhileItsNeighboursComeAndGo(t *testing.T) {
	tdata.UseSmallNodes(t)
	numbers := tdata.NewTable(func(n int) int { return n })
	_, found := numbers.Load(0)
	require.False(t, found)
	const kept, apart = 5, 20
	inBatches(kept, func(tx *stm.Tx, i int) { _ = numbers.Put(tx, apart*i) })
	next := 0
	testkit.Hammer(t, func() {
		next++
		stm.Atomically(func(tx *stm.Tx) {
			if n := next % (kept * apart); n%apart != 0 && !numbers.Delete(tx, n) {
				_ = numbers.Put(tx, n)
			}
		})
	})
	for i := range 500_000 / testkit.Slowdown {
		want := i % kept * apart
		if got, ok := numbers.Load(want); got != want || !ok {
			require.Fail(t, "a row was missed", "key %d gives %d, %t", want, got, ok)
		}
	}
}

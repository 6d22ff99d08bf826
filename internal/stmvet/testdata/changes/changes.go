// Package changes alters values that transactional variables hold.
package changes

import (
	"container/heap"
	"encoding/json"
	"maps"
	"math/big"
	"slices"
	"sort"

	"github.com/tandem/tandem/internal/stmvet/testdata/helpers"
	"github.com/tandem/tandem/orelse"
	"github.com/tandem/tandem/stm"
	"github.com/tandem/tandem/tdata"
	"github.com/tandem/tandem/tmvar"
	"github.com/tandem/tandem/tvar"
)

type account struct {
	balance int
	tags    map[string]bool
}

func (a *account) deposit(n int)     { a.balance += n }
func (a *account) refund()           { a.deposit(1) }
func (a account) tag(t string)       { a.tags[t] = true }
func (a *account) shallow() *account { c := *a; return &c }

type byValue []int

func (h byValue) Len() int           { return len(h) }
func (h byValue) Less(i, j int) bool { return h[i] < h[j] }
func (h byValue) Swap(i, j int)      { h[i], h[j] = h[j], h[i] }
func (h *byValue) Push(x any)        { *h = append(*h, x.(int)) }
func (h *byValue) Pop() any          { return nil }

var (
	list     tvar.Var[[]int]
	table    tvar.Var[map[int]int]
	pointer  tvar.Var[*account]
	value    tvar.Var[account]
	all      tvar.Var[[]*account]
	stack    tvar.Var[*helpers.Stack[int]]
	ranks    tvar.Var[*byValue]
	total    tvar.Var[*big.Int]
	accounts tdata.Map[int, *account]
	sorted   tdata.SortedMap[int, []int]
	queue    tdata.Queue[*account]
	box      tmvar.TMVar[[]int]
)

func order(s []int)               { sort.Ints(s) }
func current(tx *stm.Tx) *account { return pointer.Get(tx) }
func empty(_ *stm.Tx, a *account) { a.balance = 0 }

func byTheStandardLibrary(tx *stm.Tx) {
	s := list.Get(tx)
	sort.Ints(s)                                        // want `^sort.Ints can change in place`
	sort.Slice(s, func(i, j int) bool { return i < j }) // want `^sort.Slice can change`
	sort.Sort(byValue(s))                               // want `in place`
	slices.Reverse(s[1:])                               // want `^slices.Reverse can change`
	_ = slices.Delete(s, 0, 1)                          // want `^slices.Delete can change`
	copy(s, []int{1})                                   // want `^copy can change`
	clear(s)                                            // want `^clear can change`
	maps.Copy(table.Get(tx), map[int]int{1: 1})         // want `^maps.Copy can change`
	json.Unmarshal(nil, pointer.Get(tx))                // want `^json.Unmarshal can change`
	heap.Push(ranks.Get(tx), 1)                         // want `in place`
	total.Get(tx).Add(total.Get(tx), big.NewInt(1))     // want `^big.Int.Add can change`
}

func byHelpers(tx *stm.Tx) {
	order(list.Get(tx))                     // want `^changes.order \(changes.go:\d+\): sort.Ints can change`
	pointer.Get(tx).refund()                // want `^changes.account.refund → changes.account.deposit \(.*\): writing a.balance changes in place`
	value.Get(tx).tag("")                   // want `^changes.account.tag `
	current(tx).deposit(1)                  // want `^changes.account.deposit `
	current(tx).shallow().tag("")           // want `^changes.account.tag `
	empty(tx, current(tx))                  // want `^changes.empty `
	helpers.Sort(list.Get(tx))              // want `^helpers.Sort \(helpers.go:\d+\): slices.Sort can change`
	helpers.Fill(list.Get(tx), nil)         // want `^helpers.Fill \(.*\): copy`
	stack.Get(tx).Push(1)                   // want `^helpers.Stack.Push `
	helpers.First(all.Get(tx)).balance++    // want `in place`
	helpers.Read(tx, &list)[0] = 1          // want `in place`
	slices.Clone(all.Get(tx))[0].deposit(1) // want `in place`
	orelse.Eval(tx, current).deposit(1)     // want `in place`
}

func fromContainers(tx *stm.Tx) {
	a, _ := accounts.Get(tx, 1)
	a.deposit(1) // want `^changes.account.deposit `
	a, _ = queue.Peek(tx)
	a.deposit(1) // want `in place`
	for a := range queue.All(tx) {
		a.deposit(1) // want `in place`
	}
	for _, s := range sorted.Range(tx, 0, 1) {
		order(s) // want `^changes.order `
	}
	batch, _ := queue.TakeUpTo(tx, 2)
	batch[0].deposit(1) // want `in place`
	order(box.Take(tx)) // want `in place`
	for _, a := range maps.Collect(accounts.All(tx)) {
		a.deposit(1) // want `in place`
	}
}

func fromLoad() {
	slices.Sort(list.Load())  // want `in place`
	pointer.Load().deposit(1) // want `^changes.account.deposit `
	if a, ok := accounts.Load(1); ok {
		a.deposit(1) // want `in place`
	}
	order(stm.Eval(list.Get))                                       // want `^changes.order `
	order(stm.Eval(func(tx *stm.Tx) []int { return list.Get(tx) })) // want `^changes.order `
	stm.Snapshot(func(tx *stm.Tx) {
		order(list.Get(tx)) // want `in place`
	})
}

func ordered(s []int) []int { order(s); return s }

func updatesArgument() {
	list.Update(func(s []int) []int {
		helpers.Sort(s)     // want `^helpers.Sort `
		return append(s, 1) // want `^append can change`
	})
	pointer.Update(func(a *account) *account {
		a.deposit(1) // want `^changes.account.deposit `
		return a
	})
	list.Update(ordered)           // want `^changes.ordered → changes.order `
	helpers.Change(&list, ordered) // want `changes.ordered → changes.order `
	stm.Atomically(func(tx *stm.Tx) {
		list.Modify(tx, ordered) // want `^changes.ordered → changes.order `
	})
}

func gatheredInALoop(tx *stm.Tx, ids []int) {
	found := map[int]*account{}
	for _, id := range ids {
		found[id], _ = accounts.Get(tx, id)
	}
	found[0].deposit(1) // want `^changes.account.deposit `
}

func rows(tx *stm.Tx, table *tdata.Table[int, *account], index *tdata.Index[int, *account]) {
	byKey, _ := table.Get(tx, 1)
	byKey.balance++ // want `in place`
	first, _ := index.Get(tx, 1)
	first.deposit(1) // want `in place`
	for a := range index.Equal(tx, 1) {
		a.balance = 0 // want `in place`
	}
	for a := range table.From(tx, 1) {
		changed := *a
		changed.balance++
		table.Put(tx, &changed)
		changed.tags["seen"] = true // want `in place`
	}
}

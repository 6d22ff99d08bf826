package right

import (
	"encoding/json"
	"errors"
	"fmt"
	"iter"
	"maps"
	"os"
	"slices"
	"strings"
	"time"

	"github.com/tandem/tandem/orelse"
	"github.com/tandem/tandem/stm"
	"github.com/tandem/tandem/tdata"
	"github.com/tandem/tandem/tvar"
)

type record struct {
	count  int
	tags   map[string]int
	recent [4]int
	next   tvar.Var[*record]
}

var (
	n       tvar.Var[int]
	list    tvar.Var[[]int]
	table   tvar.Var[map[string]int]
	pointer tvar.Var[*record]
	value   tvar.Var[struct {
		count  int
		tags   map[string]int
		recent [4]int
	}]
	records tdata.Map[int, int]
	jobs    tdata.Queue[func()]
)

func results(p *record) {
	var count, sum int
	var seen, reused []int
	var entries map[int]int
	var r struct{ count int }
	stm.Atomically(func(tx *stm.Tx) {
		count = n.Get(tx) + p.count
		r = struct{ count int }{count: count}
		sum, seen = 0, nil
		reused = append(reused[:0], 1)
		entries = maps.Collect(records.All(tx))
		for _, v := range list.Get(tx) {
			sum += v
			seen, reused = append(seen, v), append(reused, v)
		}
		local := 0
		orelse.Try(tx, func(*stm.Tx) { local++ })
	})
	fmt.Println(r, entries)
}

func copies(tx *stm.Tx) {
	m := maps.Clone(table.Get(tx))
	m["x"] = 1
	s := list.Get(tx)
	list.Set(tx, append(s[:len(s):len(s)], 1))
	list.Set(tx, append(slices.Clip(s), 1))
	s = slices.Clone(s)
	s[0] = 1
	slices.Sort(s)
	v := value.Get(tx)
	v.count++
	v.recent[0] = 1
	copy(v.recent[1:], v.recent[:])
	v.tags = maps.Clone(v.tags)
	v.tags["x"] = 1
	pointer.Get(tx).next.Set(tx, nil)
}

func pure(tx *stm.Tx) (string, error) {
	var text strings.Builder
	fmt.Fprintf(&text, "%d at %v", n.Get(tx), time.Now())
	text.WriteString(os.Getenv("HOME"))
	defer func() {
		if r := recover(); r != nil && r != "mine" {
			panic(r)
		}
	}()
	return text.String(), errors.Join(json.NewEncoder(&text).Encode(1), fmt.Errorf("x"))
}

func deferredWork(tx *stm.Tx, done chan int) {
	v := n.Get(tx)
	tx.OnCommit(func() { fmt.Println(v); done <- n.Load() })
	hook := func() { close(done) }
	tx.OnCommit(hook)
	tx.OnCommit(func() { stm.Atomically(func(tx *stm.Tx) { n.Set(tx, 1) }) })
	jobs.TryPut(tx, func() { fmt.Println("later") })
}

func keys(tx *stm.Tx) iter.Seq2[int, int] { return records.All(tx) }

func printAll(tx *stm.Tx) {
	for k := range keys(tx) {
		printOne(tx, k)
	}
}

func printOne(tx *stm.Tx, k int) { fmt.Println(records.Get(tx, k)) }

func snapshots() (lines int) {
	stm.Snapshot(printAll)
	stm.Snapshot(func(tx *stm.Tx) {
		lines++
		orelse.Try(tx, func(tx *stm.Tx) { fmt.Println(n.Get(tx)) })
	})
	stm.Eval(func(tx *stm.Tx) iter.Seq[int] { return slices.Values(list.Get(tx)) })
	return lines
}

func silenced(*stm.Tx) {
	print() //stmvet:ignore shows the reruns
	//stmvet:ignore shows the reruns
	print()
}

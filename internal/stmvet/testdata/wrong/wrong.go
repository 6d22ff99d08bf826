package wrong

import (
	"context"
	"fmt"
	"io"
	"iter"
	"log/slog"
	"maps"
	"net"
	"net/http"
	"os"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/tandem/tandem/orelse"
	"github.com/tandem/tandem/schan"
	"github.com/tandem/tandem/stm"
	"github.com/tandem/tandem/tdata"
	"github.com/tandem/tandem/tvar"
)

type record struct {
	count int
	tags  map[string]int
}

var (
	n       tvar.Var[int]
	list    tvar.Var[[]int]
	table   tvar.Var[map[string]int]
	pointer tvar.Var[*record]
	value   tvar.Var[record]
	records tdata.Map[int, *record]
	global  int
)

func effects(tx *stm.Tx, w io.Writer, conn net.Conn, c chan int, mu *sync.RWMutex) {
	fmt.Println(n.Get(tx))  // want `fmt.Println does I/O in a transaction.*tx.OnCommit`
	fmt.Fprint(w, 1)        // want `does I/O`
	w.Write(nil)            // want `does I/O`
	conn.Close()            // want `does I/O`
	slog.Info("x")          // want `slog.Info does I/O`
	os.ReadFile("x")        // want `does I/O`
	os.Stdout.Write(nil)    // want `does I/O`
	http.Get("x")           // want `does I/O`
	time.Sleep(time.Second) // want `sleeps.*retry.Until`
	c <- 1                  // want `channel operation`
	<-c                     // want `channel operation`
	close(c)                // want `channel operation`
	for range c {           // want `channel operation`
	}
	select { // want `select in a transaction`
	case <-c:
	default:
	}
	go func() {}() // want `starts a goroutine`
	mu.RLock()     // want `locks or waits`
}

func nested(ctx context.Context, tx *stm.Tx, c *schan.Chan[int]) {
	stm.Atomically(func(*stm.Tx) {}) // want `stm.Atomically starts a transaction inside another`
	n.Load()                         // want `tvar.Var.Load is a transaction of its own`
	n.Store(1)                       // want `of its own`
	n.Swap(1)                        // want `of its own`
	n.Update(nil)                    // want `of its own`
	c.Send(ctx, 1)                   // want `inside another`
}

func innerFunctions(tx *stm.Tx) {
	defer func() { recover() }()                      // want `recover in a transaction`
	n.Modify(tx, func(int) int { print(); return 0 }) // want `does I/O`
	orelse.Try(tx, func(*stm.Tx) { global++ })        // want `global accumulates`
	helper := func() { print() }                      // want `does I/O`
	helper()
	tx.OnCommit(func() {
		stm.Atomically(func(*stm.Tx) { print() }) // want `does I/O`
	})
}

func usedBothWays(*stm.Tx) { print() } // want `does I/O`

func accumulation() {
	stm.Snapshot(usedBothWays)
	stm.Atomically(usedBothWays)

	var sum int
	var seen []int
	var r record
	var text strings.Builder
	var hits atomic.Int64
	stm.Atomically(func(tx *stm.Tx) {
		sum += n.Get(tx)       // want `sum accumulates`
		sum = sum + 1          // want `sum accumulates`
		seen = append(seen, 1) // want `seen accumulates`
		r.tags["x"]++          // want `accumulates`
		text.WriteString("x")  // want `text accumulates`
		fmt.Fprint(&text, 1)   // want `does I/O`
		hits.Add(1)            // want `hits accumulates`
	})
}

func mutation(tx *stm.Tx) {
	table.Get(tx)["x"] = 1 // want `changes in place a value that came from Get.*Clone`
	m := table.Get(tx)
	delete(m, "x") // want `delete can change in place`
	s := list.Get(tx)
	tail := s[1:]
	tail[0]++        // want `in place`
	slices.Sort(s)   // want `in place`
	s = append(s, 1) // want `append can change in place`
	p := pointer.Get(tx)
	p.count = 1   // want `in place`
	*p = record{} // want `in place`
	field := &p.count
	*field = 2 // want `in place`
	shallow := value.Get(tx)
	shallow.tags["x"] = 1 // want `in place`
	if r, ok := records.Get(tx, 1); ok {
		r.count++ // want `in place`
	}
	for _, r := range records.All(tx) {
		r.count++ // want `in place`
	}
	table.Modify(tx, func(m map[string]int) map[string]int {
		m["x"] = 1 // want `in place`
		return m
	})
}

func escapes() {
	var kept *stm.Tx
	var entries iter.Seq2[int, *record]
	var later tvar.Var[func() int]
	stm.Eval(records.All)                            // want `outlives the body`
	stm.Eval(func(tx *stm.Tx) *stm.Tx { return tx }) // want `outlives`
	stm.Eval(func(tx *stm.Tx) iter.Seq2[int, *record] {
		all := records.All(tx)
		return all // want `outlives`
	})
	stm.Snapshot(func(tx *stm.Tx) {
		kept = tx                 // want `outlives`
		entries = records.All(tx) // want `outlives`
		go n.Get(tx)              // want `outlives`
	})
	stm.Atomically(func(tx *stm.Tx) {
		tx.OnCommit(func() { n.Get(tx) })              // want `outlives`
		later.Set(tx, func() int { return n.Get(tx) }) // want `outlives`
	})
	_, _ = kept, maps.Collect(entries)
}

func directivesCoverOneLine(*stm.Tx) {
	print() //stmvet:ignore wanted here
	print() // want `does I/O`
}

// The code under test is the guide's own, which manual_test.go adds to this package.
package recipes

import (
	"context"
	"errors"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"

	"github.com/tandem/tandem/stm"
	"github.com/tandem/tandem/stmtest"
	"github.com/tandem/tandem/tdata"
	"github.com/tandem/tandem/tvar"
)

func atOnce(fs ...func()) {
	var wg sync.WaitGroup
	for _, f := range fs {
		wg.Go(f)
	}
	wg.Wait()
}

var scenarios = map[string]func(testing.TB){
	"buy": func(t testing.TB) {
		free := tvar.New(1)
		var a, b bool
		atOnce(func() { a = buy(free) }, func() { b = buy(free) })
		assert.NotEqual(t, a, b)
	},
	"stack": func(t testing.TB) {
		var from Stack[int]
		var to tdata.Queue[int]
		move := func() { assert.NoError(t, shift(t.Context(), &from, &to)) }
		atOnce(func() { from.PushNow(1) }, func() { from.PushNow(2) }, move, move)
		assert.ElementsMatch(t, []int{1, 2}, stm.Eval(to.Drain))
	},
	"pool": func(t testing.TB) {
		var dials, inUse tvar.Var[int]
		p := Pool[int]{permits: tdata.NewSemaphore(1), dial: func(context.Context) (int, error) {
			if dials.Update(func(n int) int { return n + 1 }) == 1 {
				return 0, errors.New("refused")
			}
			return 1, nil
		}}
		use := func() {
			if c, err := p.Get(t.Context()); err == nil {
				assert.Zero(t, inUse.Swap(c))
				inUse.Store(0)
				p.Put(c, true)
			}
		}
		atOnce(use, use, use)
		assert.Equal(t, 2, dials.Load())
		assert.Equal(t, 1, stm.Eval(p.permits.Available))
	},
	"cache": func(t testing.TB) {
		c, start := NewCache(), time.Now()
		set := func(key string, age time.Duration) {
			stm.Atomically(func(tx *stm.Tx) { c.Set(tx, key, "", start.Add(age)) })
		}
		atOnce(func() { set("a", time.Second); set("a", time.Hour) }, func() { set("b", time.Minute) }, func() {
			assert.Equal(t, []string{"b", "a"}, []string{stm.Eval(c.Evict), stm.Eval(c.Evict)})
		})
		assert.Equal(t, time.Hour, time.Since(start))
	},
	"one timer": func(t testing.TB) {
		s := &Schedule{pending: tdata.NewPriorityQueue(func(a, b timedJob) int { return a.due.Compare(b.due) })}
		go s.Run(t.Context())
		submitAndWork := func(delay time.Duration) {
			due := time.Now().Add(delay)
			_ = stm.Eval(func(tx *stm.Tx) error { return s.pending.Put(tx, timedJob{due: due}) })
			job, _ := s.ready.TakeContext(t.Context())
			assert.Zero(t, time.Since(job.due))
		}
		atOnce(func() { submitAndWork(time.Hour) }, func() { submitAndWork(time.Second) })
	},
	"feed": func(t testing.TB) {
		l := &Ledger{feed: tdata.NewBoundedQueue[int](1)}
		var log strings.Builder
		deposit := func() { _ = stm.Eval(func(tx *stm.Tx) error { return l.Deposit(tx, 1) }) }
		atOnce(func() { _ = l.WriteLog(t.Context(), &log) }, func() {
			atOnce(deposit, deposit, deposit)
			stm.Atomically(l.feed.Close)
		})
		assert.Equal(t, "1;2;3;", log.String())
	},
	"tokens": func(t testing.TB) {
		l, start := tdata.NewLimiter(time.Second, 2), time.Now()
		take := func() { assert.NoError(t, takeTokens(t.Context(), l, 3, 2)) }
		atOnce(take, take)
		assert.Equal(t, 4*time.Second, time.Since(start))
	},
	"next": func(t testing.TB) {
		price, count := tvar.New(5), tvar.New(1)
		go func() { count.Store(2); price.Store(7) }()
		for total := 5; total != 14; {
			total, _ = Next(t.Context(), func(tx *stm.Tx) int { return price.Get(tx) * count.Get(tx) }, total)
			assert.Contains(t, []int{10, 14}, total)
		}
	},
	"save": func(t testing.TB) {
		var stock tdata.Map[string, int]
		var orders tdata.Queue[string]
		var file strings.Builder
		stock.Store("tea", 1)
		go stm.Atomically(func(tx *stm.Tx) { stock.Set(tx, "tea", 0); orders.TryPut(tx, "tea") })
		assert.NoError(t, save(&file, &stock, &orders))
		assert.Contains(t, []string{`{"Stock":{"tea":1},"Orders":null}`, `{"Stock":{"tea":0},"Orders":["tea"]}`}, strings.TrimSpace(file.String()))
	},
	"batches": func(t testing.TB) {
		b := &Batcher[int]{size: 2}
		put := func() { stm.Atomically(func(tx *stm.Tx) { b.Put(tx, 1) }) }
		take := func() { assert.Len(t, stm.Eval(b.Take), 2) }
		atOnce(put, put, put, put, take, take)
	},
}

func TestRecipes(t *testing.T) {
	for name, scenario := range scenarios {
		if f := stmtest.Find(t, stmtest.Options{Schedules: 100}, scenario); f != nil {
			t.Errorf("%s: %v", name, f)
		}
	}
}

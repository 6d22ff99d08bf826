// Package effects has effects that bodies reach through other functions.
package effects

import (
	"context"
	"fmt"
	"io"
	"iter"
	"log"
	"log/slog"
	"os"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/tandem/tandem/internal/stmvet/testdata/helpers"
	"github.com/tandem/tandem/orelse"
	"github.com/tandem/tandem/schan"
	"github.com/tandem/tandem/sevent"
	"github.com/tandem/tandem/spoll"
	"github.com/tandem/tandem/stm"
	"github.com/tandem/tandem/tdata"
	"github.com/tandem/tandem/tvar"
)

var n tvar.Var[int]

func audit()                { note() }
func note()                 { log.Print() }
func nap()                  { time.Sleep(1) }
func reset()                { stm.Atomically(func(tx *stm.Tx) { n.Set(tx, 0) }) }
func peek() int             { return n.Load() }
func spawn()                { go note() }
func show[T any](v T)       { fmt.Println(v) }
func report(w io.Writer)    { fmt.Fprintln(w) }
func cleansUp()             { defer note() }
func tell[T notifier](to T) { to.notify() }

func even(i int) bool { return i == 0 || odd(i-1) }
func odd(i int) bool  { note(); return i != 0 && even(i-1) }

type notifier interface{ notify() }

type service struct {
	sync.Mutex
	events chan int
	logger *slog.Logger
	hits   atomic.Int64
	plain  int64
	wg     sync.WaitGroup
	seen   []int
}

func (s *service) guarded()       { s.Lock(); defer s.Unlock() }
func (s *service) notify()        { s.events <- 1 }
func (s *service) finish()        { s.wg.Done() }
func (s *service) count()         { s.plain++ }
func (s *service) remember(v int) { s.seen = append(s.seen, v) }

type outer struct{ *service }

func inThisPackage(tx *stm.Tx, s *service) {
	audit()              // want `^effects.audit → effects.note \(effects.go:30\): log.Print does I/O`
	nap()                // want `^effects.nap \(.*\): time.Sleep sleeps`
	reset()              // want `^effects.reset \(.*\): stm.Atomically starts a transaction`
	peek()               // want `^effects.peek \(.*\): tvar.Var.Load is a transaction of its own`
	spawn()              // want `^effects.spawn \(.*\): go starts a goroutine`
	show(1)              // want `^effects.show \(.*\): fmt.Println does I/O`
	report(os.Stderr)    // want `^effects.report \(.*\): fmt.Fprintln does I/O`
	cleansUp()           // want `^effects.cleansUp → effects.note `
	even(2)              // want `^effects.even → effects.odd → effects.note `
	s.guarded()          // want `^effects.service.guarded \(.*\): sync.Mutex.Lock locks`
	s.notify()           // want `^effects.service.notify \(.*\): channel operation`
	outer{s}.finish()    // want `^effects.service.finish \(.*\): .*WaitGroup.Done`
	tell(s)              // want `^effects.tell → effects.service.notify `
	notifier(s).notify() // want `^effects.service.notify `
	bound := s.notify
	bound() // want `^effects.service.notify `
}

func inAnotherPackage(tx *stm.Tx, c chan int, cache *helpers.Cache[int, int], m *helpers.Meter) {
	helpers.Log("")    // want `^helpers.Log → helpers.write \(helpers.go:20\): log.Print does I/O`
	helpers.Pause()    // want `^helpers.Pause \(.*\): time.Sleep`
	helpers.Send(c, 1) // want `^helpers.Send \(.*\): channel operation`
	helpers.Reset(&n)  // want `^helpers.Reset \(.*\): stm.Atomically`
	cache.Get(1)       // want `^helpers.Cache.Get \(.*\): sync.Mutex.Lock`
	m.Mark()           // want `^helpers.Meter.Mark \(.*\): .*atomic.Int64.Add`
	helpers.Call(note) // want `^helpers.Call → effects.note `
	helpers.Logger()() // want `log.Print does I/O`
}

func direct(ctx context.Context, tx *stm.Tx, s *service, cancel context.CancelFunc, t *time.Timer, wake *sync.Cond) {
	s.hits.Add(1)                        // want `atomic.Int64.Add, s.hits accumulates`
	atomic.AddInt64(&s.plain, 1)         // want `atomic.AddInt64`
	s.wg.Done()                          // want `WaitGroup.Done`
	s.wg.Wait()                          // want `locks or waits`
	s.logger.Info("")                    // want `slog.Logger.Info does I/O`
	s.logger.With().WarnContext(ctx, "") // want `slog.Logger.WarnContext does I/O`
	cancel()                             // want `^cancelling a context takes effect at once`
	wake.Broadcast()                     // want `sync.Cond.Broadcast takes effect at once`
	t.Reset(1)                           // want `time.Timer.Reset`
}

func tallies(s *service) {
	stm.Atomically(func(tx *stm.Tx) {
		s.count()             // want `^effects.service.count \(.*\): s.plain accumulates`
		s.remember(n.Get(tx)) // want `^effects.service.remember \(.*\): s.seen accumulates`
	})
}

// A mistake in a step is reported there, and not again at each call.
func step(*stm.Tx)      { note() } // want `^effects.note `
func caller(tx *stm.Tx) { step(tx) }

func noisy(v int) int { note(); return v }

func updates(s *service) {
	calls := 0
	n.Update(func(v int) int {
		calls++         // want `^calls accumulates`
		log.Print(v)    // want `^log.Print does I/O`
		audit()         // want `^effects.audit → effects.note `
		s.hits.Add(1)   // want `accumulates`
		s.guarded()     // want `locks`
		s.events <- v   // want `channel operation`
		return n.Load() // want `of its own`
	})
	n.Update(noisy)                                         // want `^effects.noisy → effects.note `
	helpers.Change(&n, func(v int) int { nap(); return v }) // want `effects.nap .*sleeps`
}

func otherFunctionsThatRerun(tx *stm.Tx, items []int) {
	n.Modify(tx, noisy)                       // want `^effects.noisy → effects.note `
	orelse.Try(tx, func(*stm.Tx) { audit() }) // want `^effects.audit `
	slices.IndexFunc(items, odd)              // want `^effects.odd → effects.note `
}

func events(c *schan.Chan[int]) {
	c.OnRecvIf(odd)                                    // want `^effects.odd → effects.note `
	sevent.During(c.OnRecv(), func(*stm.Tx) { nap() }) // want `sleeps`
}

func wholeOperations(ctx context.Context, tx *stm.Tx, q *tdata.Queue[int], m *tdata.Map[int, int], s *tdata.Semaphore, l *tdata.Limiter) {
	tvar.TryCompareAndSwap(&n, 0, 1) // want `tvar.TryCompareAndSwap is a transaction of its own`
	m.Load(1)                        // want `tdata.Map.Load is a transaction of its own`
	m.Store(1, 1)                    // want `tdata.Map.Store is a transaction of its own`
	q.PutContext(ctx, 1)             // want `tdata.Queue.PutContext starts a transaction inside another`
	q.TakeContext(ctx)               // want `tdata.Queue.TakeContext starts a transaction`
	s.AcquireContext(ctx, 1)         // want `tdata.Semaphore.AcquireContext starts a transaction`
	l.AcquireContext(ctx, 1)         // want `tdata.Limiter.AcquireContext starts a transaction`
}

func connections(tx *stm.Tx, p *spoll.Poller, l *spoll.Listener, c *spoll.Conn) {
	c.TryRead(nil)        // want `spoll.Conn.TryRead does I/O`
	c.TryWrite(nil)       // want `spoll.Conn.TryWrite does I/O`
	c.Close()             // want `spoll.Conn.Close does I/O`
	l.TryAccept()         // want `spoll.Listener.TryAccept does I/O`
	p.Register(nil)       // want `spoll.Poller.Register does I/O`
	c.OnReadable().Poll() // want `sevent.Event.Poll starts a transaction`
	_, _, _, _ = c.OnWritable(), c.LocalAddr(), c.RemoteAddr(), l.Addr()
}

func iterators(q *tdata.Queue[int], p *tdata.PriorityQueue[int], m *tdata.SortedMapFunc[int, int]) {
	stm.Eval(q.All)      // want `outlives`
	stm.Eval(p.All)      // want `outlives`
	stm.Eval(m.Backward) // want `outlives`
	stm.Atomically(func(tx *stm.Tx) {
		for range q.All(tx) {
			audit() // want `^effects.audit `
		}
	})
}

func eitherWay(readOnly bool, body func(*stm.Tx)) {
	if readOnly {
		stm.Snapshot(body)
	} else {
		stm.Atomically(body)
	}
}

func wrappers() {
	helpers.Run(func(*stm.Tx) { note() })      // want `^effects.note `
	eitherWay(false, func(*stm.Tx) { note() }) // want `^effects.note `
}

var ranked = tdata.NewPriorityQueue(func(a, b int) int {
	note() // want `^effects.note `
	return a - b
})

func waitsOutside(ctx context.Context, tx *stm.Tx, l *tdata.RWLock) {
	l.RLockContext(ctx) // want `^tdata.RWLock.RLockContext starts a transaction`
}

func tables() {
	words := tdata.NewTable(func(w string) string { note(); return w }) // want `^effects.note `
	byLength := tdata.NewIndex(words, func(w string) int { return len(w) })
	tdata.NewUniqueIndex(words, func(w string) string { log.Print(w); return w }) // want `^log.Print `
	tdata.NewIndexFunc(words, func(w string) int { return len(w) },
		func(a, b int) int { note(); return a - b }) // want `^effects.note `
	stm.Eval(words.All)         // want `outlives`
	stm.Eval(byLength.Backward) // want `outlives`
	stm.Eval(func(tx *stm.Tx) iter.Seq[string] {
		return byLength.Equal(tx, 1) // want `outlives`
	})
	stm.Atomically(func(*stm.Tx) {
		words.Load("") // want `^tdata.Table.Load `
	})
}

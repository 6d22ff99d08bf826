package verify

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"math/rand/v2"
	"runtime"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.uber.org/goleak"

	"github.com/tandem/tandem/internal/check/testkit"
	"github.com/tandem/tandem/internal/engine"
	"github.com/tandem/tandem/orelse"
	"github.com/tandem/tandem/retry"
	"github.com/tandem/tandem/schan"
	"github.com/tandem/tandem/sevent"
	"github.com/tandem/tandem/stm"
	"github.com/tandem/tandem/tdata"
	"github.com/tandem/tandem/tmvar"
	"github.com/tandem/tandem/tvar"
)

var (
	soakTime = flag.Duration("soak", 1200*time.Millisecond, "how long TestSoak runs")
	soakSeed = flag.Uint64("seed", 1, "the seed of TestSoak's choices")
)

// An economy moves a fixed number of coins between every kind of structure.
type economy struct {
	t        *testing.T
	accounts [24]tvar.Var[int]
	queue    *tdata.Queue[int]
	stash    tdata.Map[int, int]
	sorted   tdata.SortedMap[int, int]
	inMVar   tdata.Counter // coins in the box, or on their way to or from it
	box      tmvar.MVar[int]
	chans    [3]schan.Chan[int]
	plain    [2]schan.Chan[int] // these carry no coins
	native   chan int           // nor does this
	news     *tdata.Broadcast[int]
	reader   *tdata.Subscription[int] // whose backlog is coins too
	permits  *tdata.Semaphore
	rate     *tdata.Limiter

	// What senders and receivers were told, which must agree in the end.
	sent, received atomic.Int64
	holding        atomic.Int64 // permits
}

const coins, permits = 240, 4

var errMishap = errors.New("mishap")

func TestSoak(t *testing.T) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(0))
	e := &economy{
		t: t, native: make(chan int), queue: tdata.NewBoundedQueue[int](4), news: tdata.NewBoundedBroadcast[int](4),
		permits: tdata.NewSemaphore(permits), rate: tdata.NewLimiter(20*time.Microsecond, permits),
	}
	e.reader = stm.Eval(e.news.Subscribe)
	e.accounts[0].Store(coins)
	settings := []int{1, 2, 64}
	cycle := 2 * len(settings) // each setting is met calm, and then under load
	spell := min(*soakTime/time.Duration(2*cycle), 5*time.Second)
	var heap int
	var operations int64
	for round := range int(*soakTime / spell) {
		runtime.GOMAXPROCS(settings[round%len(settings)])
		seed, endLoad := *soakSeed<<32+uint64(round), func() {}
		if round%cycle >= len(settings) {
			endLoad = e.startLoad(crowdSize(), seed)
		}
		operations += e.runFor(spell, seed)
		endLoad()
		require.Equal(t, coins, stm.Eval(e.total))
		require.Equal(t, e.sent.Load(), e.received.Load())
		require.True(t, stm.Eval(func(tx *stm.Tx) bool { return e.permits.TryAcquire(tx, 0) }), "a ticket is left in the line")
		require.Equal(t, permits, stm.Eval(e.permits.Available))
		boxed, _ := e.box.TryTake()
		require.Equal(t, stm.Eval(e.inMVar.Get), boxed)
		e.unbox(boxed)
		goleak.VerifyNone(t)
		if round < cycle { // the runtime keeps what it made for 64 threads, and for a crowd
			heap = testkit.Heap()
		}
		require.Less(t, testkit.Heap(), heap+2<<20)
	}
	t.Logf("%d operations, heap from %d to %d bytes", operations, heap, testkit.Heap())
}

func (e *economy) runFor(d time.Duration, seed uint64) int64 {
	moves := []func(context.Context, *rand.Rand){
		e.transfer, e.transfer, e.store, e.audit, e.rotate, e.message, e.message, e.plainMessage, e.plainMessage,
		e.goMessage, e.goMessage, e.awaitReady, e.useBox, e.holdPermits,
	}
	var operations atomic.Int64 // only for the log
	end := time.Now().Add(d)
	testkit.Parallel(32, func(g int) {
		random := rand.New(rand.NewPCG(seed, uint64(g)))
		for time.Now().Before(end) {
			ctx, cancel := context.WithTimeout(context.Background(), time.Duration(random.IntN(400))*time.Microsecond)
			testkit.Elsewhere(func() {
				defer func() {
					if r := recover(); r != nil {
						assert.Equal(e.t, errMishap, r)
					}
				}()
				moves[random.IntN(len(moves))](ctx, random)
			})
			cancel()
			operations.Add(1)
		}
	})
	return operations.Load()
}

// mishap returns a step that, one time in eight, fails, panics or exits.
func mishap(random *rand.Rand) func() error {
	kind := random.IntN(24)
	return func() error {
		switch kind {
		case 0:
			panic(errMishap)
		case 1:
			runtime.Goexit()
		case 2:
			return errMishap
		}
		return nil
	}
}

func (e *economy) account(random *rand.Rand) *tvar.Var[int] {
	return &e.accounts[random.IntN(len(e.accounts))]
}

func add(tx *stm.Tx, account *tvar.Var[int], n int) {
	account.Set(tx, account.Get(tx)+n)
	retry.Unless(tx, account.Get(tx) >= 0)
}

func (e *economy) total(tx *stm.Tx) int {
	total := e.queue.Len(tx) + e.stash.Len(tx) + e.sorted.Len(tx) + e.reader.Len(tx) + e.inMVar.Get(tx)
	for i := range e.accounts {
		total += e.accounts[i].Get(tx)
	}
	return total
}

func (e *economy) transfer(ctx context.Context, random *rand.Rand) {
	from, other, to, fail := e.account(random), e.account(random), e.account(random), mishap(random)
	_ = stm.AtomicallyContext(ctx, func(tx *stm.Tx) error {
		orelse.Fair(tx, func(tx *stm.Tx) { add(tx, from, -1) }, func(tx *stm.Tx) { add(tx, other, -1) })
		err := fail()
		add(tx, to, 1)
		return err
	})
}

// store moves a coin into a structure, or out of it.
func (e *economy) store(ctx context.Context, random *rand.Rand) {
	account, key, fail := e.account(random), random.IntN(105), mishap(random)
	_ = stm.AtomicallyContext(ctx, func(tx *stm.Tx) error {
		switch {
		case key < 15:
			add(tx, account, -1)
			_ = e.queue.Put(tx, 1)
		case key < 25:
			batch, _ := e.queue.TakeUpTo(tx, 1+key%3)
			add(tx, account, len(batch))
		case key < 35:
			add(tx, account, -1)
			_ = e.news.Put(tx, 1)
		case key < 45:
			coin, _ := e.reader.Take(tx)
			add(tx, account, coin)
		case e.stash.Delete(tx, key):
			e.sorted.Set(tx, key, 1)
		case e.sorted.Delete(tx, key):
			add(tx, account, 1)
		default:
			add(tx, account, -1)
			e.stash.Set(tx, key, 1)
		}
		return fail()
	})
}

// audit checks every run, also those that are thrown away.
func (e *economy) audit(_ context.Context, random *rand.Rand) {
	[]func(func(*stm.Tx)){stm.Atomically, stm.Snapshot}[random.IntN(2)](func(tx *stm.Tx) {
		if total := e.total(tx); total != coins {
			panic(fmt.Sprint("a run saw ", total, " coins"))
		}
	})
}

// rotate is slow and touches every account, so it comes to need the turn.
func (e *economy) rotate(ctx context.Context, random *rand.Rand) {
	runs, fail := 0, mishap(random)
	_ = stm.AtomicallyContext(ctx, func(tx *stm.Tx) error {
		runs++
		carried := e.accounts[len(e.accounts)-1].Get(tx)
		for i := range e.accounts {
			next := e.accounts[i].Get(tx)
			e.accounts[i].Set(tx, carried)
			carried = next
		}
		runtime.Gosched()
		if (*engine.Tx)(tx).Protected() {
			return fail()
		}
		return nil
	})
	assert.LessOrEqual(e.t, runs, 16)
}

// message passes a coin over a channel, with actions that pay and bank it.
func (e *economy) message(ctx context.Context, random *rand.Rand) {
	account, faulty := e.account(random), random.IntN(16) == 0
	pay := sevent.Atomic(func(tx *stm.Tx) (struct{}, error) { add(tx, account, -1); return struct{}{}, nil })
	send := sevent.All(pay, e.chans[random.IntN(len(e.chans))].OnSend(1))
	receive := e.chans[random.IntN(len(e.chans))].OnRecvWith(func(tx *stm.Tx, coin int) {
		if add(tx, account, coin); faulty {
			panic(errMishap)
		}
	})
	_ = sevent.Select(ctx,
		sevent.Case(send, func([]struct{}) { e.sent.Add(1) }),
		sevent.Case(receive, func(int) { e.received.Add(1) }),
		sevent.Case(sevent.After(200*time.Microsecond), func(time.Time) {}),
	)
}

// plainMessage meets plain calls, plain choices and choices with code on the same channels.
func (e *economy) plainMessage(ctx context.Context, random *rand.Rand) {
	c, other, v := &e.plain[random.IntN(2)], &e.plain[random.IntN(2)], 1+random.IntN(1000)
	send := sevent.Case(c.OnSend(v), func(struct{}) { e.sent.Add(int64(v)) })
	receive := sevent.Case(other.OnRecv(), func(got int) { e.received.Add(int64(got)) })
	switch random.IntN(4) {
	case 0:
		if c.Send(ctx, v) == nil {
			e.sent.Add(int64(v))
		}
	case 1:
		got, _ := c.Recv(ctx)
		e.received.Add(int64(got))
	case 2:
		_, _ = sevent.Timeout(sevent.Choose(send, receive), 200*time.Microsecond).Sync(ctx)
	default:
		_ = sevent.Select(ctx, send, sevent.During(receive, func(*stm.Tx) {}))
	}
}

// goMessage chooses between a Go channel and the channels of plainMessage, or uses Go's own select.
func (e *economy) goMessage(ctx context.Context, random *rand.Rand) {
	c, v := &e.plain[random.IntN(2)], 1+random.IntN(1000)
	send := sevent.Case(sevent.Choose(c.OnSend(v), sevent.Send(e.native, v)), func(struct{}) { e.sent.Add(int64(v)) })
	receive := sevent.Case(sevent.Choose(c.OnRecv(), sevent.Recv(e.native)), func(got int) { e.received.Add(int64(got)) })
	switch random.IntN(5) {
	case 0:
		_ = sevent.Select(ctx, send)
	case 1:
		_ = sevent.Select(ctx, receive)
	case 2:
		_ = sevent.Select(ctx, send, receive, sevent.Closed(ctx.Done()))
	case 3:
		_, _ = sevent.Choose(send, receive).Poll()
	default:
		select {
		case e.native <- v:
			e.sent.Add(int64(v))
		case got := <-e.native:
			e.received.Add(int64(got))
		case <-ctx.Done():
		}
	}
}

// awaitReady would lose a coin if Ready committed.
func (e *economy) awaitReady(ctx context.Context, random *rand.Rand) {
	account := e.account(random)
	ready, stop := retry.Ready(func(tx *stm.Tx) { add(tx, account, -1) })
	defer stop()
	select {
	case <-ready:
	case <-ctx.Done():
	}
}

func (e *economy) holdPermits(ctx context.Context, random *rand.Rand) {
	var err error
	n := 1 + random.IntN(permits)
	if random.IntN(2) == 0 {
		err = stm.AtomicallyContext(ctx, func(tx *stm.Tx) error { e.rate.Acquire(tx, n); e.permits.Acquire(tx, n); return nil })
	} else if err = e.rate.AcquireContext(ctx, n); err == nil {
		err = e.permits.AcquireContext(ctx, n)
	}
	if err == nil {
		assert.LessOrEqual(e.t, e.holding.Add(int64(n)), int64(permits))
		runtime.Gosched()
		e.holding.Add(int64(-n))
		stm.Atomically(func(tx *stm.Tx) { e.permits.Release(tx, n) })
	}
}

func (e *economy) useBox(ctx context.Context, random *rand.Rand) {
	switch account, fail := e.account(random), mishap(random); random.IntN(3) {
	case 0:
		err := stm.AtomicallyContext(ctx, func(tx *stm.Tx) error { add(tx, account, -1); e.inMVar.Add(tx, 1); return nil })
		if err == nil && e.box.Put(ctx, 1) != nil {
			e.unbox(1)
		}
	case 1:
		coin, _ := e.box.Take(ctx)
		e.unbox(coin)
	default:
		_ = e.box.Modify(ctx, func(coin int) (int, error) { return coin, fail() })
	}
}

func (e *economy) unbox(n int) {
	stm.Atomically(func(tx *stm.Tx) { add(tx, &e.accounts[0], n); e.inMVar.Add(tx, -n) })
}

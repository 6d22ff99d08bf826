package sevent_test

import (
	"context"
	"errors"
	"runtime"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	. "github.com/tandem/tandem/internal/check/testkit"
	"github.com/tandem/tandem/retry"
	"github.com/tandem/tandem/schan"
	"github.com/tandem/tandem/sevent"
	"github.com/tandem/tandem/stm"
	"github.com/tandem/tandem/tdata"
)

func trySend[T any](ch chan<- T, v T) bool {
	select {
	case ch <- v:
		return true
	default:
		return false
	}
}

// besides returns idle branches, which between them lead to each kind of select.
func besides() map[string]sevent.Event[int] {
	return map[string]sevent.Event[int]{
		"nothing":      sevent.Never[int](),
		"its own type": sevent.Recv(make(chan int)),
		"a ticker":     As(sevent.Recv(make(chan time.Time)), -1),
		"a Closed":     As(sevent.Closed(make(chan struct{})), -1),
		"another type": As(sevent.Recv(make(chan string)), -1),
		"two sends":    As(sevent.Choose(sevent.Send(make(chan int), 1), sevent.Send(make(chan error), nil)), -1),
		"a Chan":       schan.New[int]().OnRecv(),
		"a queue":      sevent.Atomic(new(tdata.Queue[int]).Take),
	}
}

func TestASleepingSyncIsFoundOnAGoChannelAndSeesItsClose(t *testing.T) {
	for name := range besides() {
		Bubble(t, name, func(t *testing.T) {
			idle := besides()[name]
			for _, choose := range []func(sevent.Event[int]) sevent.Event[int]{
				func(e sevent.Event[int]) sevent.Event[int] { return sevent.Prefer(e, idle) },
				func(e sevent.Event[int]) sevent.Event[int] { return sevent.Prefer(idle, e) },
			} {
				in, out := make(chan int), make(chan int)
				receive, send := choose(sevent.Recv(in)), choose(As(sevent.Send(out, 8), 0))
				Idle(t, receive)
				Idle(t, send)

				receiver, sender := StartSync(t, receive), StartSync(t, send)
				require.True(t, trySend(in, 7))
				assert.Equal(t, 7, receiver.Result(t))
				assert.Equal(t, 8, <-out)
				assert.Equal(t, 0, sender.Result(t))

				receiver = StartSync(t, receive)
				receiver.Cancel()
				require.ErrorIs(t, receiver.Failure(t), context.Canceled)
				assert.False(t, trySend(in, 7), "something reads ahead")

				receiver, sender = StartSync(t, receive), StartSync(t, send)
				close(in)
				close(out)
				for _, s := range []*Sync[int]{receiver, sender, StartSync(t, receive), StartSync(t, send)} {
					require.ErrorIs(t, s.Failure(t), sevent.ErrClosed)
				}
			}
		})
	}
}

func TestANilInterfacePassesThroughAWideSelect(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		ch := make(chan error)
		s := StartSync(t, sevent.Choose(sevent.Recv(ch), sevent.Recv(make(chan error)), sevent.Recv(make(chan error))))
		ch <- nil
		assert.NoError(t, s.Result(t))
	})
}

func TestAGoChannelKeepsItsValueUnlessItsBranchIsChosen(t *testing.T) {
	ch := make(chan int, 2)
	ch <- 1
	v, err := sevent.Prefer(sevent.Always(0), sevent.Recv(ch), As(sevent.Send(ch, 2), 2)).Poll()
	require.NoError(t, err)
	assert.Equal(t, []int{0, 1}, []int{v, len(ch)})

	close(ch)
	v, err = sevent.Prefer(sevent.Never[int](), sevent.Recv(ch), sevent.Always(0)).Sync(t.Context())
	require.NoError(t, err, "a closed channel is drained first")
	assert.Equal(t, 1, v)
}

func TestABranchThatBecomesReadyBeforeAGoChannelOnItsRightWins(t *testing.T) {
	ch := make(chan int, 1)
	var q tdata.Queue[int]
	var once sync.Once
	meanwhile := sevent.Atomic(func(tx *stm.Tx) (int, error) {
		once.Do(func() { Elsewhere(func() { _ = q.PutContext(t.Context(), 1); ch <- 2 }) })
		return 0, retry.Later(tx)
	})
	v, err := sevent.Prefer(sevent.Atomic(q.Take), meanwhile, sevent.Recv(ch)).Poll()
	require.NoError(t, err)
	assert.Equal(t, []int{1, 1}, []int{v, len(ch)})
}

func TestAValueSentBeforeABranchOnItsRightBecomesReadyWins(t *testing.T) {
	for _, last := range []string{"Closed", "Recv", "Send", "Done", "Atomic", "Chan"} {
		for _, when := range []string{"in a poll", "in the first look", "once it has posted"} {
			if last == "Chan" && when == "once it has posted" {
				continue // the partner decides
			}
			Bubble(t, last+" "+when, func(t *testing.T) {
				data, done := make(chan int, 1), make(chan struct{})
				ctx, cancel := context.WithCancel(t.Context())
				defer cancel()
				var q tdata.Queue[int]
				var c schan.Chan[int]
				right := map[string]sevent.Event[int]{
					"Closed": As(sevent.Closed(done), 0),
					"Recv":   As(sevent.Recv(done), 0),
					"Send":   As(sevent.Send(done, struct{}{}), 0),
					"Done":   As(sevent.Done(ctx), 0),
					"Atomic": sevent.Atomic(q.Take),
					"Chan":   c.OnRecv(),
				}[last]
				produce := func() {
					data <- 1
					close(done)
					cancel()
					_ = q.PutContext(t.Context(), 2)
					go func() { _ = c.Send(t.Context(), 3) }()
				}
				var idle schan.Chan[int]
				var once sync.Once
				runs := 0
				meanwhile := sevent.Atomic(func(tx *stm.Tx) (int, error) {
					runs++
					if runs > 1 || when != "once it has posted" {
						once.Do(func() { Elsewhere(produce); synctest.Wait() })
					}
					return 0, retry.Later(tx)
				})
				choice := sevent.Prefer(sevent.Recv(data), meanwhile, right, idle.OnRecv())
				wait := func() (int, error) { return choice.Sync(t.Context()) }
				if when == "in a poll" {
					wait = choice.Poll
				}
				v, err := wait()
				require.NoError(t, err)
				assert.Equal(t, []int{1, 0, 1}, []int{v, len(data), stm.Eval(q.Len)})
				Idle(t, idle.OnSend(0))
				v, err = c.OnRecv().Poll()
				require.NoError(t, err)
				assert.Equal(t, 3, v)
			})
		}
	}
}

func TestAReceiveSurvivesTheLossOfItsRun(t *testing.T) {
	ch := make(chan int, 2)
	ch <- 1
	ch <- 2
	ctx, cancel := context.WithCancel(t.Context())
	spoiler := sevent.Atomic(func(tx *stm.Tx) (int, error) { cancel(); return 0, retry.Later(tx) })
	v, err := sevent.Prefer(As(sevent.Done(ctx), 0), spoiler, sevent.Recv(ch)).Poll()
	require.NoError(t, err)
	assert.Equal(t, []int{1, 1}, []int{v, len(ch)})
}

func TestChooseIsUniformAcrossGoChannelsAndTransactions(t *testing.T) {
	closed, counts := make(chan int), [3]int{}
	close(closed)
	from := func(i int) sevent.Event[int] {
		return sevent.Handle(sevent.Recv(closed), func(int, error) (int, error) { return i, nil })
	}
	choice := sevent.Choose(from(0), sevent.Recv(make(chan int)), from(1), sevent.Atomic(func(*stm.Tx) (int, error) { return 2, nil }))
	for range 6000 {
		i, _ := choice.Sync(t.Context())
		counts[i]++
	}
	assert.InDeltaSlice(t, []int{2000, 2000, 2000}, counts[:], 300)
}

func TestANilGoChannelIsNeverAndOthersCannotJoinATransaction(t *testing.T) {
	Idle(t, sevent.Recv[int](nil))
	Idle(t, sevent.Send(nil, 1))
	ch := make(chan int, 2)
	ch <- 1
	for _, e := range []sevent.Event[int]{sevent.Recv(ch), As(sevent.Send(ch, 2), 0)} {
		Misuse(t, "sevent", "inside All", func() { _, _ = sevent.All(e).Poll() })
		Misuse(t, "sevent", "inside During", func() { _, _ = sevent.During(sevent.Timeout(e, time.Hour), func(*stm.Tx) {}).Poll() })
	}
	assert.Len(t, ch, 1)
}

func TestWaitingForGoChannelsTakesNoSecondGoroutine(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		const waiters = 100
		before := runtime.NumGoroutine()
		for range waiters {
			StartSync(t, sevent.Choose(besides()["a Closed"], besides()["a Chan"], sevent.Recv(make(chan int))))
			StartSync(t, sevent.Closed(make(chan struct{})))
		}
		assert.InDelta(t, 2*waiters, runtime.NumGoroutine()-before, waiters/4)
	})
}

func TestPartnersOfEveryKindFindThoseWhoSelectInTheirOrder(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var c schan.Chan[int]
		ch := make(chan int)
		var waiting []*Sync[int]
		for range 6 {
			waiting = append(waiting, StartSync(t, sevent.Choose(c.OnRecv(), sevent.Recv(ch))))
		}
		_, err := c.OnSend(0).Poll()
		require.NoError(t, err)
		require.NoError(t, c.Send(t.Context(), 1))
		StartSync(t, sevent.Choose(c.OnSend(2), sevent.Send(make(chan int), -1))).Result(t)
		StartSync(t, sevent.All(c.OnSend(3), c.OnSend(4))).Result(t)
		c.Poison(errors.ErrUnsupported)
		assert.False(t, trySend(ch, -1), "Poison has returned, and so withdrawn the other offers")
		for i, s := range waiting[:5] {
			assert.Equal(t, i, s.Result(t))
		}
		assert.ErrorIs(t, waiting[5].Failure(t), errors.ErrUnsupported)
	})
}

func TestAPartnerThatComesToNothingLeavesTheSelectGoing(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var clock schan.Clock
		ch, early := make(chan int64), clock.Enroll()
		s := StartSync(t, sevent.Choose(clock.Enroll().OnAwait(10), sevent.Recv(ch)))
		StartSync(t, early.OnAwait(1)).Result(t)
		require.True(t, trySend(ch, 7))
		next := StartSync(t, early.OnAwait(2))
		assert.EqualValues(t, 7, s.Result(t))
		assert.False(t, next.Done(), "the other member no longer waits")
	})
}

func TestABarrierOfSelectingMembersGoesRound(t *testing.T) {
	var barrier schan.Barrier
	members := make([]*schan.Member, 50)
	for i := range members {
		members[i] = barrier.Enroll()
	}
	Parallel(len(members), func(i int) {
		await := sevent.Choose(members[i].OnAwait(), sevent.Recv(make(chan int)))
		for round := range 50 {
			phase, err := await.Sync(t.Context())
			assert.NoError(t, err)
			assert.Equal(t, round, phase)
		}
	})
}

func TestEachValueArrivesOnceWhenBothEndsChooseBetweenBothKindsOfChannel(t *testing.T) {
	for _, size := range []struct{ pairs, each int }{{4, 2000 / Slowdown}, {2000 / Slowdown, 4}} {
		var c schan.Chan[int]
		ch, seen := make(chan int), make([]atomic.Int32, size.pairs*size.each)
		receive := sevent.Choose(c.OnRecv(), sevent.Recv(ch))
		Parallel(2*size.pairs, func(g int) {
			for i := range size.each {
				var err error
				switch v := g/2*size.each + i; {
				case g%2 == 1:
					v, err = receive.Sync(t.Context())
					seen[v].Add(1)
				case i%4 == 0:
					ch <- v
				case i%4 == 1:
					err = c.Send(t.Context(), v)
				default:
					err = sevent.Select(t.Context(), c.OnSend(v), sevent.Send(ch, v))
				}
				assert.NoError(t, err)
			}
		})
		for v := range seen {
			require.EqualValues(t, 1, seen[v].Load(), "value %d", v)
		}
	}
}

func TestAChoiceBetweenAGoChannelAndAQueueAllocatesLittle(t *testing.T) {
	if Slowdown > 1 {
		t.Skip("pools drop things under -race, and stmdebug allocates")
	}
	var q tdata.Queue[int]
	ch, taken := make(chan int), make(chan int)
	go func() {
		choice := sevent.Choose(sevent.Recv(ch), sevent.Atomic(q.Take))
		for v, err := choice.Sync(t.Context()); err == nil; v, err = choice.Sync(t.Context()) {
			taken <- v
		}
	}()
	assert.LessOrEqual(t, testing.AllocsPerRun(1000, func() { ch <- 1; <-taken }), 2.0)
	assert.LessOrEqual(t, testing.AllocsPerRun(1000, func() { _ = q.PutContext(t.Context(), 1); <-taken }), 2.0)
}

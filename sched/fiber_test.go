package sched_test

import (
	"context"
	"runtime"
	"slices"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tandem/tandem/internal/check/testkit"
	"github.com/tandem/tandem/sched"
	"github.com/tandem/tandem/sevent"
	"github.com/tandem/tandem/stm"
)

func TestEveryPauseTellsAFiberToEndOnceJobsAreDropped(t *testing.T) {
	commits, results := 0, 0
	ready := sevent.During(sevent.Always(1), func(tx *stm.Tx) { tx.OnCommit(func() { commits++ }) })
	for name, pause := range map[string]func(*sched.Fiber) error{
		"Yield": (*sched.Fiber).Yield,
		"Block": func(f *sched.Fiber) error { f.Block(func() {}); return f.Err() },
		"Await": func(f *sched.Fiber) error {
			v, err := sched.Await(context.Background(), f, ready)
			results += v
			return err
		},
	} {
		e := sched.New(options{Workers: 2})
		ctx, cancel := context.WithCancel(t.Context())
		var err error
		require.NoError(t, e.Go(0, 0, func(f *sched.Fiber) {
			for ; err == nil; cancel() {
				err = pause(f)
			}
		}))
		require.NoError(t, e.Shutdown(ctx))
		require.ErrorIs(t, err, sched.ErrShutdown, name)
		cancel()
	}
	assert.Equal(t, commits, results)
}

func TestWorkMayEndWithItsThreadLocked(t *testing.T) {
	reports, pauses := 0, 0
	e := sched.New(options{Workers: 1, OnPanic: func(int, any, []byte) { reports++ }})
	for _, leave := range []func(){explode, runtime.Goexit, func() {}} {
		locked := func() { runtime.LockOSThread(); leave() }
		require.NoError(t, e.Go(0, 0, func(f *sched.Fiber) {
			assert.NoError(t, f.Yield())
			runtime.LockOSThread()
			assert.NoError(t, f.Yield())
			pauses++
			leave()
		}))
		submit(t, e, 0, locked)
		require.NoError(t, e.Go(0, 0, func(f *sched.Fiber) { f.Block(locked) }))
	}
	require.NoError(t, e.Shutdown(t.Context()))
	assert.Equal(t, []int{6, 3}, []int{reports, pauses})
}

func TestBlockingCallsKeepToTheirBoundAndTheirOrder(t *testing.T) {
	for bound, want := range map[int][]time.Duration{0: {0, 0, 0, 0, 0}, 2: {0, 0, 1, 1, 2}} {
		synctest.Test(t, func(t *testing.T) {
			e := sched.New(options{Workers: 1, MaxBlocking: bound, OnPanic: func(int, any, []byte) {}})
			start, began := time.Now(), make([]time.Duration, len(want))
			for i := range began {
				require.NoError(t, e.Go(0, 0, func(f *sched.Fiber) {
					f.Block(func() {
						began[i] = time.Since(start) / time.Second
						time.Sleep(time.Second)
						[]func(){explode, runtime.Goexit, func() {}}[i%3]()
					})
				}))
				synctest.Wait()
			}
			assert.Equal(t, sched.Stats{Waiting: len(want), Completed: uint64(len(want))}, e.Stats())
			require.NoError(t, e.Shutdown(t.Context()))
			assert.Equal(t, want, began)
		})
	}
	testkit.Misuse(t, "sched", "MaxBlocking -1", func() { sched.New(options{MaxBlocking: -1}) })
}

func TestABodyThatExitsAFibersFirstLookEndsOnlyThatFiber(t *testing.T) {
	reports := 0
	e := sched.New(options{Workers: 1, OnPanic: func(int, any, []byte) { reports++ }})
	exit := sevent.Atomic(func(*stm.Tx) (int, error) { runtime.Goexit(); return 0, nil })
	require.NoError(t, e.Go(0, 0, func(f *sched.Fiber) { _, _ = sched.Await(t.Context(), f, exit); t.Fail() }))
	require.NoError(t, e.Shutdown(t.Context()))
	assert.Equal(t, 1, reports)
}

func TestBlockingCallsStartInTheOrderInWhichTheyWereMade(t *testing.T) {
	e := sched.New(options{Workers: 2, MaxBlocking: 1})
	var made, started []int // guarded by the colour, and by the bound
	for i := range 20_000 / testkit.Slowdown {
		require.NoError(t, e.Go(0, 0, func(f *sched.Fiber) {
			made = append(made, i)
			f.Block(func() { started = append(started, i) })
		}))
	}
	require.NoError(t, e.Shutdown(t.Context()))
	assert.True(t, slices.Equal(made, started), "a call overtook an earlier one")
}

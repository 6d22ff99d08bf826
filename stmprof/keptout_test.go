package stmprof_test

import (
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tandem/tandem/internal/check/testkit"
	"github.com/tandem/tandem/retry"
	"github.com/tandem/tandem/stm"
	"github.com/tandem/tandem/stmprof"
	"github.com/tandem/tandem/tvar"
)

// reserve has an escalated transaction hold v until release, which commits the value given.
// It began before any profiler of the test's, which therefore does not count it.
func reserve(t *testing.T, v *tvar.Var[int]) (release func(value int)) {
	held, values := make(chan struct{}), make(chan int, 1)
	hold := sync.OnceValue(func() int { close(held); return <-values })
	var holder sync.WaitGroup
	holder.Go(func() {
		stm.Atomically(func(tx *stm.Tx) {
			testkit.LoseUntilProtected(tx)
			if seen := v.Get(tx); hold() != seen {
				v.Set(tx, hold())
			}
		})
	})
	<-held
	t.Cleanup(func() { close(values); holder.Wait() })
	return func(value int) { values <- value; holder.Wait() }
}

// awaitListed polls, since synctest does not take a wait for a lock as blocking.
func awaitListed(t *testing.T, p *stmprof.Profiler, want ...string) {
	require.EventuallyWithT(t, func(t *assert.CollectT) {
		var on []string
		for _, w := range p.Blocked() {
			on = append(on, strings.Join(w.On, ","))
		}
		assert.ElementsMatch(t, want, on)
	}, time.Minute, time.Millisecond)
}

func TestBeingKeptOutIsAConflictOnlyIfTheRunIsLost(t *testing.T) {
	for name, conflicts := range map[string]int{"the variable stays": 0, "the variable changes": 1} {
		t.Run(name, func(t *testing.T) {
			var v tvar.Var[int]
			release := reserve(t, &v)
			p := startWith(t, stmprof.Options{Locks: true})
			var writer sync.WaitGroup
			site := nextLine()
			writer.Go(func() { stm.Atomically(func(tx *stm.Tx) { v.Set(tx, v.Get(tx)+1) }) })
			awaitListed(t, p, "an escalated transaction")
			assert.Equal(t, site, p.Blocked()[0].Site)
			release(conflicts)
			writer.Wait()

			s := p.Stats()
			assert.Equal(t, []uint64{1, uint64(conflicts), 0, 0}, []uint64{s.Commits, s.Conflicts, s.Waits, s.Escalations})
			assert.NotContains(t, page(p), "internal/engine", "the engine's lock is no hot lock")
		})
	}
}

func TestTheTimeKeptOutIsLostOnceWhetherOrNotTheRunIs(t *testing.T) {
	for change, words := range []string{"lost while kept out", "lost in 1 conflict"} {
		t.Run(words, func(t *testing.T) {
			var v tvar.Var[int]
			stmprof.Name(&v, "stock")
			release := reserve(t, &v)
			p := startWith(t, stmprof.Options{Locks: true})
			var writer sync.WaitGroup
			began := time.Now()
			site := nextLine()
			writer.Go(func() { stm.Atomically(func(tx *stm.Tx) { v.Set(tx, v.Get(tx)+1) }) })
			awaitListed(t, p, "an escalated transaction")
			asleep := time.Now()
			time.Sleep(20 * time.Millisecond) // a bubble's clock would stand still for a lock
			least := time.Since(asleep)
			release(change)
			writer.Wait()

			assert.GreaterOrEqual(t, p.Stats().Lost, least)
			assert.LessOrEqual(t, p.Stats().Lost, time.Since(began))
			assert.Contains(t, page(p), words+": stock at "+site)
		})
	}
}

func TestThePageSetsWritersThatAreKeptOutApartFromWaitersAtTheSameLine(t *testing.T) {
	var v tvar.Var[int]
	var ready tvar.Var[bool]
	stmprof.Name(&ready, "ready")
	release := reserve(t, &v)
	p := startWith(t, stmprof.Options{Locks: true})
	var all sync.WaitGroup
	site := nextLine()
	start := func(body func(*stm.Tx)) { all.Go(func() { stm.Atomically(body) }) }
	for range 2 {
		start(func(tx *stm.Tx) { retry.Unless(tx, ready.Get(tx)) })
	}
	start(func(tx *stm.Tx) { v.Set(tx, 1) })
	awaitListed(t, p, "ready", "ready", "an escalated transaction")

	text := page(p)
	assert.Contains(t, text, "\n2 at "+site+"\n  on ready\ngoroutine")
	assert.Contains(t, text, "\n1 at "+site+"\n  on an escalated transaction\ngoroutine")
	release(0)
	ready.Store(true)
	all.Wait()
}

func TestABlockedRunWhoseReadsHaveChangedCountsAsAWait(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		p := start(t, 1)
		var ready tvar.Var[bool]
		stm.Atomically(func(tx *stm.Tx) {
			seen := ready.Get(tx)
			if !seen {
				testkit.Elsewhere(func() { ready.Store(true) })
			}
			retry.Unless(tx, seen)
		})
		s := p.Stats()
		assert.Equal(t, []uint64{1, 0, 0}, []uint64{s.Waits, s.Conflicts, s.UselessWakeUps})
	})
}

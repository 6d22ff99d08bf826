package bench

import (
	"context"
	"fmt"
	"math/rand/v2"
	"runtime"
	"sync"
	"testing"

	"github.com/tandem/tandem/internal/check/testkit"
	"github.com/tandem/tandem/internal/engine"
	"github.com/tandem/tandem/retry"
	"github.com/tandem/tandem/stm"
	"github.com/tandem/tandem/tvar"
)

// The transfers queue behind a protected reader, and are timed from its end.
func BenchmarkCostOfAQueuedTransfer(b *testing.B) {
	for _, transfers := range []int{1500, 30_000} {
		b.Run(fmt.Sprintf("transfers=%d", transfers), func(b *testing.B) {
			accounts := make([]tvar.Var[int], 100)
			transfer := func(tx *stm.Tx) {
				from, to := &accounts[rand.IntN(len(accounts))], &accounts[rand.IntN(len(accounts))]
				from.Set(tx, from.Get(tx)-1)
				to.Set(tx, to.Get(tx)+1)
			}
			perUnit(b, transfers, "transfer", func(m *meter) {
				var all sync.WaitGroup
				holding, release := make(chan struct{}), make(chan struct{})
				all.Go(func() {
					stm.Atomically(func(tx *stm.Tx) {
						testkit.LoseUntilProtected(tx)
						for i := range accounts {
							accounts[i].Get(tx)
						}
						close(holding)
						<-release
					})
				})
				<-holding
				for range transfers {
					all.Go(func() { stm.Atomically(transfer) })
				}
				for engine.Contenders() < transfers {
					runtime.Gosched()
				}
				m.measure(func() { close(release); all.Wait() })
			})
		})
	}
}

// blockUntilCleanup starts a transaction whose body must always block.
func blockUntilCleanup(b *testing.B, body func(*stm.Tx)) {
	ctx, cancel := context.WithCancel(context.Background())
	var done sync.WaitGroup
	done.Go(func() { _ = stm.AtomicallyContext(ctx, func(tx *stm.Tx) error { body(tx); return retry.Later(tx) }) })
	b.Cleanup(func() { cancel(); done.Wait() })
}

// Each waiter reads a variable of its own and a flag that all share, and blocks again.
func BenchmarkCostOfBlockingAgain(b *testing.B) {
	for _, waiters := range []int{300, 30_000} {
		b.Run(fmt.Sprintf("waiters=%d", waiters), func(b *testing.B) {
			own, ran := make([]tvar.Var[int], waiters), make(chan struct{})
			var flag tvar.Var[bool]
			for i := range own {
				seen := -1
				blockUntilCleanup(b, func(tx *stm.Tx) {
					flag.Get(tx)
					if now := own[i].Get(tx); now != seen {
						seen = now
						ran <- struct{}{}
					}
				})
				<-ran
			}
			perUnit(b, waiters, "wake-up", func(m *meter) {
				m.measure(func() {
					for _, i := range rand.Perm(waiters) {
						own[i].Store(own[i].Load() + 1)
						<-ran
					}
				})
			})
		})
	}
}

// An older waiter reads so many variables, and then the box that two goroutines pass items through.
func BenchmarkCostOfWaitingBehindAWideWaiter(b *testing.B) {
	for _, width := range []int{1, 500_000} {
		b.Run(fmt.Sprintf("variables=%d", width), func(b *testing.B) {
			const items = 20_000
			vars := make([]tvar.Var[int], width)
			var full tvar.Var[bool]
			blockUntilCleanup(b, func(tx *stm.Tx) {
				for i := range vars {
					vars[i].Get(tx)
				}
				full.Get(tx)
			})
			perUnit(b, items, "item", func(m *meter) {
				m.measure(func() {
					testkit.Parallel(2, func(me int) {
						for range items {
							stm.Atomically(func(tx *stm.Tx) { retry.Unless(tx, full.Get(tx) == (me == 0)); full.Set(tx, me != 0) })
						}
					})
				})
			})
		})
	}
}

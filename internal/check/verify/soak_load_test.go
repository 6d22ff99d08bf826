package verify

import (
	"context"
	"flag"
	"math/rand/v2"
	"runtime"
	"sync"
	"time"

	"github.com/stretchr/testify/assert"

	"github.com/tandem/tandem/retry"
	"github.com/tandem/tandem/stm"
)

var soakCrowd = flag.Int("crowd", 0, "how many goroutines crowd TestSoak; 0 means 200, or 10,000 in a soak of 30s or more")

func crowdSize() int {
	switch {
	case *soakCrowd > 0:
		return *soakCrowd
	case *soakTime >= 30*time.Second:
		return 10_000
	}
	return 200
}

// startLoad puts the economy under a server's load: a crowd that contends and waits,
// goroutines that keep every core busy, and watchers whose conditions stay false.
func (e *economy) startLoad(crowd int, seed uint64) (end func()) {
	ctx, cancel := context.WithCancel(context.Background())
	var running sync.WaitGroup
	gate := make(chan struct{}) // so that the first of the crowd do not hold up the start of the rest
	start := func(f func()) { running.Go(func() { <-gate; f() }) }
	for g := range crowd {
		random := rand.New(rand.NewPCG(^seed, uint64(g)))
		start(func() {
			for ctx.Err() == nil {
				e.crowdStep(ctx, g, random)
			}
		})
	}
	for range min(runtime.GOMAXPROCS(0), runtime.NumCPU()) + 1 {
		start(func() {
			for ctx.Err() == nil { // spinning is its job
			}
		})
	}
	for _, impossible := range []func(*stm.Tx) bool{
		func(tx *stm.Tx) bool { return e.stash.Len(tx) > coins },
		func(tx *stm.Tx) bool { return e.queue.Len(tx) > coins },
		func(tx *stm.Tx) bool { return e.total(tx) != coins },
	} {
		start(func() {
			err := stm.AtomicallyContext(ctx, func(tx *stm.Tx) error { retry.Unless(tx, impossible(tx)); return nil })
			assert.ErrorIs(e.t, err, context.Canceled, "a watcher saw what cannot be")
		})
	}
	close(gate)
	return func() { cancel(); running.Wait() }
}

// crowdStep has a third of the crowd put coins in the queue, a third take them, and the
// rest transfer. Unlike the other moves, these wait for as long as the load lasts.
func (e *economy) crowdStep(ctx context.Context, g int, random *rand.Rand) {
	from, to := e.account(random), e.account(random)
	err := stm.AtomicallyContext(ctx, func(tx *stm.Tx) error {
		switch g % 3 {
		case 0:
			add(tx, from, -1)
			return e.queue.Put(tx, 1)
		case 1:
			coin, err := e.queue.Take(tx)
			add(tx, to, coin)
			return err
		}
		add(tx, from, -1)
		add(tx, to, 1)
		return nil
	})
	if err != nil {
		assert.ErrorIs(e.t, err, context.Canceled)
	}
	runtime.Gosched() // or one that never blocks would keep its core for a whole time slice
}

// Workqueue is a controller's loop. One worker serves a ticker, a watch channel and a
// rate-limited queue, with no goroutine between it and any of them.
package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"log"
	"os"
	"time"

	"github.com/tandem/tandem/sevent"
	"github.com/tandem/tandem/stm"
	"github.com/tandem/tandem/tdata"
)

// A workQueue holds each key once, and hands keys out at a limited rate.
type workQueue struct {
	order  tdata.Queue[string]
	queued tdata.Set[string]
	rate   *tdata.Limiter
}

func (q *workQueue) add(tx *stm.Tx, key string) {
	if !q.queued.Contains(tx, key) && q.order.TryPut(tx, key) {
		q.queued.Add(tx, key)
	}
}

// take spends a token only together with a key.
func (q *workQueue) take(tx *stm.Tx) (string, error) {
	key, err := q.order.Take(tx)
	if err != nil {
		return "", err
	}
	q.rate.Acquire(tx, 1)
	q.queued.Delete(tx, key)
	return key, nil
}

// serve returns nil once watch is closed and the queue is drained.
func serve(ctx context.Context, out io.Writer, q *workQueue, watch <-chan string, ticks <-chan time.Time) error {
	changed := sevent.Case(sevent.Recv(watch), func(key string) { stm.Atomically(func(tx *stm.Tx) { q.add(tx, key) }) })
	tick := sevent.Case(sevent.Recv(ticks), func(time.Time) { _, _ = fmt.Fprintln(out, "backlog:", stm.Eval(q.order.Len)) })
	work := sevent.Case(sevent.Atomic(q.take), func(key string) { _, _ = fmt.Fprintln(out, "reconciled", key) })
	for {
		err := sevent.Select(ctx, changed, tick, work)
		switch {
		case errors.Is(err, sevent.ErrClosed): // a ticker never closes its channel
			changed = sevent.Never[struct{}]()
			stm.Atomically(q.order.Close)
		case errors.Is(err, tdata.ErrClosed):
			return nil
		case err != nil:
			return err
		}
	}
}

func run(ctx context.Context, out io.Writer) error {
	watch := make(chan string)
	go func() { // somebody else's library
		defer close(watch)
		for _, key := range []string{"web", "db", "cache", "db", "db"} {
			select {
			case watch <- key:
				time.Sleep(10 * time.Millisecond)
			case <-ctx.Done():
				return
			}
		}
	}()
	ticker := time.NewTicker(150 * time.Millisecond)
	defer ticker.Stop()
	return serve(ctx, out, &workQueue{rate: tdata.NewLimiter(100*time.Millisecond, 1)}, watch, ticker.C)
}

func main() {
	err := run(context.Background(), os.Stdout)
	if err != nil {
		log.Fatal(err)
	}
}

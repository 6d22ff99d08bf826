package sched

import (
	"context"
	"os"
	"os/signal"

	"github.com/tandem/tandem/sevent"
	"github.com/tandem/tandem/stm"
	"github.com/tandem/tandem/tdata"
)

// signalBacklog is far more than a person sends, and bounds a flood.
const signalBacklog = 64

// Signal catches the signals, or all if none is given, from now until ctx is
// done, at the cost of one goroutine. It returns the event of taking the next.
//
// Up to 64 signals are kept until a Sync takes them, each for one Sync. Once ctx
// is done and those are gone, the event fails with ctx.Err().
func Signal(ctx context.Context, signals ...os.Signal) sevent.Event[os.Signal] {
	needContext(ctx)
	arrivals, backlog := make(chan os.Signal, signalBacklog), tdata.NewBoundedQueue[os.Signal](signalBacklog)
	signal.Notify(arrivals, signals...)
	context.AfterFunc(ctx, func() {
		signal.Stop(arrivals) // after which nothing more is sent
		close(arrivals)
	})
	go func() {
		for s := range arrivals {
			stm.Atomically(func(tx *stm.Tx) { backlog.TryPut(tx, s) })
		}
		stm.Atomically(backlog.Close)
	}()
	return sevent.Handle(sevent.Atomic(backlog.Take), func(s os.Signal, closed error) (os.Signal, error) {
		if closed != nil {
			return nil, ctx.Err()
		}
		return s, nil
	})
}

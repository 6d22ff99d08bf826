package fileserver

import (
	"context"
	"errors"
	"fmt"
	"net"
	"time"

	"github.com/tandem/tandem/retry"
	"github.com/tandem/tandem/sevent"
	"github.com/tandem/tandem/stm"
)

const (
	// acceptPause follows a failure to accept, so that a lack of descriptors does not spin.
	acceptPause = 20 * time.Millisecond
	// maxBacklog is the most clients that a system keeps waiting to be accepted, by default.
	maxBacklog = 4096
)

var errFull = errors.New("the most connections are open")

// accept takes clients until the shutdown.
func accept[C Conn](l Listener[C], s *server) error {
	for failing := false; s.running.Err() == nil; {
		_, _ = l.OnAcceptable().Sync(s.running) // the try, or the loop, meets the same error
		err := acceptWaiting(l, s)
		switch {
		case errors.Is(err, net.ErrClosed):
			return err
		case errors.Is(err, errFull):
			s.awaitRoom(s.running)
		case err != nil:
			if !failing {
				s.Log(fmt.Errorf("new clients must wait: %w", err))
			}
			_, _ = sevent.After(acceptPause).Sync(s.running)
		}
		failing = err != nil && !errors.Is(err, errFull)
	}
	return nil
}

func (s *server) awaitRoom(ctx context.Context) {
	_ = stm.AtomicallyContext(ctx, func(tx *stm.Tx) error { // the caller sees ctx for itself
		retry.Unless(tx, s.open.Get(tx) < s.MaxConns)
		return nil
	})
}

// acceptLast takes the clients that have connected before the shutdown. Closing idle connections
// may make room for them, or free descriptors. If not, they are left, which is no failure.
func acceptLast[C Conn](l Listener[C], s *server) {
	for s.welcoming.Err() == nil {
		err := acceptWaiting(l, s)
		if err == nil || errors.Is(err, net.ErrClosed) {
			return
		}
		_, _ = sevent.After(acceptPause).Sync(s.welcoming)
	}
}

// acceptWaiting is bounded, so that a flood of clients cannot put a shutdown off.
func acceptWaiting[C Conn](l Listener[C], s *server) error {
	for range maxBacklog {
		if s.open.Load() >= s.MaxConns { // no other goroutine adds to it
			return errFull
		}
		c, err := l.TryAccept()
		if errors.Is(err, sevent.ErrNotReady) {
			break
		}
		if err != nil {
			return err
		}
		s.open.Update(func(n int) int { return n + 1 })
		s.awaitRequest(s.welcoming, c, s.Patience)
	}
	return nil
}

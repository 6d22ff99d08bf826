// Package fileserver is a caching file server on a sched executor. It runs over any
// network whose readiness comes as events: examples/server gives it the kernel's sockets,
// and examples/netstack a TCP stack in user space.
//
// Each connection is a colour. While it is idle it is a waiting callback, with no goroutine
// and no buffer. Once a request arrives it becomes a fiber, so that net/http's parser can
// read from it in straight-line code. The cache is shared, and so is transactional.
package fileserver

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log"
	"math"
	"os"
	"time"

	"github.com/tandem/tandem/retry"
	"github.com/tandem/tandem/sched"
	"github.com/tandem/tandem/sevent"
	"github.com/tandem/tandem/stm"
	"github.com/tandem/tandem/tvar"
)

// A Conn is a connection that behaves as a *spoll.Conn does.
type Conn interface {
	OnReadable() sevent.Event[struct{}]
	OnWritable() sevent.Event[struct{}]
	TryRead([]byte) (int, error)
	TryWrite([]byte) (int, error)
	CloseWrite() error
	Close() error
}

// A Listener behaves as a *spoll.Listener does.
type Listener[C Conn] interface {
	OnAcceptable() sevent.Event[struct{}]
	TryAccept() (C, error)
	Close() error
}

// Options configure a server. Each has a default.
type Options struct {
	// CacheBytes bounds the cache. The default is 64 MiB.
	CacheBytes int
	// MaxQueued is how many requests may wait for a worker before more get 503. 0 means no limit.
	MaxQueued int
	// MaxConns is how many connections may be open. More clients wait to be accepted. 0 means
	// no limit, and then none on memory either.
	MaxConns int
	// Patience is how long a client may take to send a request's header, and to make room
	// for more of the response. The default is 10 seconds. An idle one gets 6 times as long.
	Patience time.Duration
	// Grace is how long requests that are under way get to finish in a shutdown. The
	// default is 10 seconds.
	Grace time.Duration
	// Log is told of failures that no response can report. The default is package log.
	Log func(error)
}

const (
	// maxReads is how many files are read at once. Each may take a thread, and maxCachedFile bytes.
	maxReads = 64
	// firstRequestWait is how long a shutdown waits for a new client's first request.
	firstRequestWait = time.Second
)

type server struct {
	Options
	files
	admission
	// The executor has no MaxQueued, and is shut down only once all connections are closed.
	// So it refuses nothing, and overload can be answered in HTTP.
	executor *sched.Executor[Conn]
	open     tvar.Var[int] // the connections
	cutOff   tvar.Var[int] // how many of them outlasted the grace

	// A shutdown ends these in turn.
	running   context.Context // a connection may wait for another request
	welcoming context.Context // a connection may wait for its first request
	finishing context.Context // a request may go on
}

// Serve serves the files under root until ctx is done or l is closed, and then closes l.
// It returns once every request that is under way is answered and every connection closed,
// with an error if some had to be cut off. Of requests that a client has sent ahead, those not
// yet read are refused by a "Connection: close".
func Serve[C Conn](ctx context.Context, l Listener[C], root *os.Root, o Options) error {
	return serve(ctx, l, newServer(root, o, sched.Options[Conn]{}))
}

func newServer(root *os.Root, o Options, workers sched.Options[Conn]) *server {
	o.Patience, o.Grace = cmp.Or(o.Patience, 10*time.Second), cmp.Or(o.Grace, 10*time.Second)
	if o.Log == nil {
		o.Log = func(err error) { log.Print("server: ", err) }
	}
	o.MaxConns, workers.MaxBlocking = cmp.Or(o.MaxConns, math.MaxInt), maxReads
	s := &server{Options: o, executor: sched.New(workers)}
	s.refusals = newRefusals(o.MaxQueued)
	s.root, s.cache.capacity = root, cmp.Or(o.CacheBytes, 64<<20)
	return s
}

func serve[C Conn](ctx context.Context, l Listener[C], s *server) error {
	var stop, stopWelcoming, cutOff context.CancelFunc
	s.running, stop = context.WithCancel(ctx)
	s.finishing, cutOff = context.WithCancel(context.Background())
	s.welcoming, stopWelcoming = context.WithCancel(s.finishing)
	defer cutOff()

	acceptErr := accept(l, s)
	stop()
	defer time.AfterFunc(firstRequestWait, stopWelcoming).Stop()
	defer time.AfterFunc(s.Grace, cutOff).Stop()
	acceptLast(l, s)
	closeErr := l.Close()
	stm.Atomically(func(tx *stm.Tx) { retry.Unless(tx, s.open.Get(tx) == 0) })

	var late error
	if n := s.cutOff.Load(); n > 0 {
		late = fmt.Errorf("cut off %d connections that had not finished %v after the shutdown began", n, s.Grace)
	}
	return errors.Join(acceptErr, closeErr, late, s.executor.Shutdown(context.Background()))
}

// awaitRequest leaves c idle. However the wait ends, a fiber looks for a request, since one
// may have come at the last moment.
func (s *server) awaitRequest(ctx context.Context, c Conn, limit time.Duration) {
	start := func(_ struct{}, waitErr error) {
		again := func() { s.awaitRequest(ctx, c, limit) }
		if waitErr != nil {
			again = nil
		}
		if err := s.executor.Go(c, 0, func(f *sched.Fiber) { s.converse(f, c, again) }); err != nil {
			s.Log(err)
			s.close(c)
		}
	}
	if err := sched.When(ctx, s.executor, c, 0, sevent.Timeout(c.OnReadable(), limit), start); err != nil {
		start(struct{}{}, err)
	}
}

func (s *server) close(c Conn) {
	if err := c.Close(); err != nil {
		s.Log(err)
	}
	s.open.Update(func(n int) int { return n - 1 })
}

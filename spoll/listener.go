package spoll

import (
	"fmt"
	"net"
	"sync"

	"github.com/tandem/tandem/sevent"
)

// A Listener accepts connections into its [Poller]. As with a [Conn], no method blocks,
// and all but Addr and Close fail with [net.ErrClosed] once it is closed.
type Listener struct {
	poller     *Poller
	id         memberID
	addr       net.Addr
	acceptable flag

	mu     sync.Mutex
	source source // nil once closed
}

// A source is a listener in the epoll, or the fallback. Its methods need Listener.mu.
type source interface {
	// accept returns nil and no error if nobody is waiting. The flag will be raised
	// when somebody is.
	accept() (*Conn, error)
	close() error
}

// OnAcceptable is [Conn.OnReadable] for [Listener.TryAccept].
func (l *Listener) OnAcceptable() sevent.Event[struct{}] {
	l.check()
	return l.acceptable.event()
}

// TryAccept returns the next connection, or [sevent.ErrNotReady] if there is none. A TCP
// connection has the options that the original listener gives, such as its keep-alive.
//
// If the process is out of descriptors, the error is syscall.EMFILE and the client keeps
// its place. OnAcceptable then stays ready, so pause before the next try.
func (l *Listener) TryAccept() (*Conn, error) {
	l.check()
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.source == nil {
		return nil, errClosed
	}
	l.acceptable.lower()
	c, err := l.source.accept()
	if c == nil && err == nil {
		return nil, sevent.ErrNotReady
	}
	l.acceptable.raise()
	if err != nil {
		return nil, fmt.Errorf("spoll: accepting at %v: %w", l.addr, err)
	}
	return c, nil
}

// Addr returns the address at which l listens.
func (l *Listener) Addr() net.Addr {
	l.check()
	return l.addr
}

// Close ends every wait on l, and closes it. The connections that TryAccept has returned
// stay open. Closing twice is fine.
func (l *Listener) Close() error {
	l.check()
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.source == nil {
		return nil
	}
	err := l.source.close()
	l.source = nil
	l.acceptable.close()
	l.poller.remove(l.id)
	return err
}

func (l *Listener) notify(r report) {
	if r.readable {
		l.acceptable.raise()
	}
}

func (l *Listener) check() {
	if l == nil || l.poller == nil {
		panic("spoll: the Listener has no Poller; get one from Poller.Listen")
	}
}

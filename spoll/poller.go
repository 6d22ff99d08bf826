// Package spoll turns connections into events, with no goroutine for each.
//
// A [Poller] takes connections and listeners over. Each then has events that say when
// to try, and methods that try without blocking:
//
//	sched.When(ctx, executor, c, 0, c.OnReadable(), func(_ struct{}, err error) {
//		n, err := c.TryRead(buffer) // sevent.ErrNotReady means: wait again
//		...
//	})
//
// The events move no data, so a choice that abandons one loses nothing, and a connection
// that waits needs no buffer. An event may be ready in vain, but it is never missed.
// There are no deadlines: use [sevent.Timeout].
//
// On Linux, one epoll instance and one goroutine serve all the TCP sockets, Unix sockets
// and pipes of a Poller. Anything else, such as a *tls.Conn, and everything on other
// systems, gets the fallback: the same methods, at the cost of two goroutines and their
// buffers for each connection.
package spoll

import (
	"errors"
	"fmt"
	"io"
	"net"
	"slices"
	"sync"
)

// A Poller owns connections and listeners, and tells of their readiness. The zero Poller
// is ready for use, and must not be copied afterwards. Call [Poller.Close] to end it.
type Poller struct {
	goroutines sync.WaitGroup

	mu      sync.Mutex // guards all below; taken after a member's own mutex
	epoll   *epoll     // made for the first member that needs it
	members []member   // by memberID, with nil in the gaps
	gaps    []memberID
	closed  bool
}

// A member is a Conn or a Listener.
type member interface {
	io.Closer
	notify(report)
}

// A report is what the kernel says of a member.
type report struct {
	readable, writable bool
	irregular          bool // there is more than plain data: the end, an error or an urgent byte
}

// A memberID is what the kernel reports. A report that was under way during a Close may
// reach the next member with that ID, which then merely tries in vain.
type memberID int32

// Register takes over c, which must be a stream of bytes. From then on, use and close
// only the result; c's deadlines no longer count. If Register fails, c is unharmed and
// still the caller's.
//
// On Linux it moves a *net.TCPConn, a *net.UnixConn or an *os.File out of Go's own poller,
// for which it needs one spare descriptor for a moment. The fallback needs c's Close to end a
// Read that is under way, as a net.Conn's does, or else [Poller.Close] waits for that Read.
func (p *Poller) Register(c io.ReadWriteCloser) (*Conn, error) {
	if c == nil {
		panic("spoll: nil connection; pass Register the one to take over")
	}
	conn, err := p.registerNatively(c)
	if errors.Is(err, errNotNative) {
		conn, err = p.addFallback(c)
	}
	if err != nil {
		return nil, fmt.Errorf("spoll: registering a connection: %w", err)
	}
	return conn, nil
}

// Listen takes over l, as [Poller.Register] does a connection.
func (p *Poller) Listen(l net.Listener) (*Listener, error) {
	if l == nil {
		panic("spoll: nil listener; pass Listen the one to take over")
	}
	listener := &Listener{poller: p, addr: l.Addr()}
	err := p.add(listener, func(id memberID) (err error) {
		listener.id = id
		if listener.source, err = p.listenNatively(id, l); errors.Is(err, errNotNative) {
			listener.source, err = startGreeter(listener, l), nil
		}
		return err
	})
	if err != nil {
		return nil, fmt.Errorf("spoll: registering a listener: %w", err)
	}
	return listener, nil
}

// errNotNative asks for the fallback.
var errNotNative = errors.New("spoll: epoll cannot serve this")

func (p *Poller) addFallback(c io.ReadWriteCloser) (*Conn, error) {
	return p.addConn(func(conn *Conn) (stream, error) { return startPump(conn, c), nil })
}

// addConn makes a Conn of the stream that open returns. open runs under p.mu.
func (p *Poller) addConn(open func(*Conn) (stream, error)) (*Conn, error) {
	c := &Conn{poller: p}
	c.writable.raise() // until a write finds otherwise
	return c, p.add(c, func(id memberID) (err error) {
		c.id = id
		c.stream, err = open(c)
		return err
	})
}

// add makes m a member if start succeeds. It holds p.mu throughout, so that neither a
// report nor Close can come between the two.
func (p *Poller) add(m member, start func(memberID) error) error {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.closed {
		return fmt.Errorf("the Poller is closed: %w", net.ErrClosed)
	}
	if len(p.gaps) == 0 {
		p.gaps, p.members = append(p.gaps, memberID(len(p.members))), append(p.members, nil)
	}
	last := len(p.gaps) - 1
	if err := start(p.gaps[last]); err != nil {
		return err
	}
	p.members[p.gaps[last]], p.gaps = m, p.gaps[:last]
	return nil
}

// find returns nil if the member has been closed.
func (p *Poller) find(id memberID) member {
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.members[id]
}

// remove is a member's last step in closing. Until then, Close keeps the epoll open for it.
func (p *Poller) remove(id memberID) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.members[id], p.gaps = nil, append(p.gaps, id)
}

// Close closes all of p's connections and listeners, and returns once its goroutines
// have ended. Closing twice is fine.
func (p *Poller) Close() error {
	p.mu.Lock()
	p.closed = true
	members, epoll := slices.Clone(p.members), p.epoll
	p.mu.Unlock()

	var errs []error
	for _, m := range members {
		if m != nil {
			errs = append(errs, m.Close())
		}
	}
	if epoll != nil {
		epoll.close()
	}
	p.goroutines.Wait()
	return errors.Join(errs...)
}

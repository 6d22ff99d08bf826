package spoll

import (
	"net"
	"sync"
	"sync/atomic"

	"github.com/tandem/tandem/sevent"
)

// A Conn is a stream of bytes that belongs to a [Poller]. None of its methods blocks, and
// any goroutine may call them, but not inside a transaction.
//
// Its events and methods fail with [net.ErrClosed] once it is closed. It stays open until
// then, even if nothing refers to it.
type Conn struct {
	poller *Poller
	id     memberID
	// irregular is set, for good, once a short read may leave something behind. A report sets
	// it before it raises readable, and a read loads it after it has lowered that. So the read
	// either sees it, or is followed by the raising.
	irregular          atomic.Bool
	readable, writable flag

	// mu is held across each system call, so that Close cannot free the descriptor's
	// number for another connection while a call is about to use it.
	mu     sync.Mutex
	stream stream // nil once closed
}

// A stream is a descriptor in the epoll, or the fallback. Its methods need Conn.mu.
type stream interface {
	// read and write move as much as they can. wait means that they found they could
	// move no more, and that the flag will be raised when they can.
	read(p []byte) (n int, wait bool, err error)
	write(p []byte) (n int, wait bool, err error)
	addrs() (local, remote net.Addr)
	closeWrite() error
	close() error
}

// OnReadable returns an event that is ready when [Conn.TryRead] is worth calling: there
// may be data, the end of it, or an error. It stays ready until a TryRead has taken all
// there is. All who wait for it are woken.
func (c *Conn) OnReadable() sevent.Event[struct{}] {
	c.check()
	return c.readable.event()
}

// OnWritable is [Conn.OnReadable] for [Conn.TryWrite].
func (c *Conn) OnWritable() sevent.Event[struct{}] {
	c.check()
	return c.writable.event()
}

// TryRead reads what has arrived, up to len(p) bytes. It returns either some bytes or an
// error: [sevent.ErrNotReady] if there are none yet, and io.EOF at the end.
func (c *Conn) TryRead(p []byte) (int, error) {
	n, wait, err := c.try(&c.readable, stream.read, p)
	if wait && n == 0 {
		err = sevent.ErrNotReady
	}
	return n, err
}

// TryWrite writes as much of p as there is room for. If that is not all, it returns the
// count with [sevent.ErrNotReady], or with the error that stopped it.
func (c *Conn) TryWrite(p []byte) (int, error) {
	n, wait, err := c.try(&c.writable, stream.write, p)
	if wait && n < len(p) {
		err = sevent.ErrNotReady
	}
	return n, err
}

func (c *Conn) try(f *flag, move func(stream, []byte) (int, bool, error), p []byte) (n int, wait bool, err error) {
	c.lock()
	defer c.mu.Unlock()
	if c.stream == nil {
		return 0, false, errClosed
	}
	if len(p) == 0 {
		return 0, false, nil
	}
	f.lower()
	if n, wait, err = move(c.stream, p); !wait {
		f.raise()
	}
	return n, wait, err
}

// LocalAddr returns the address of this end, or nil if c has none or is closed.
func (c *Conn) LocalAddr() net.Addr {
	local, _ := c.addrs()
	return local
}

// RemoteAddr returns the address of the other end, or nil if c has none or is no longer
// connected.
func (c *Conn) RemoteAddr() net.Addr {
	_, remote := c.addrs()
	return remote
}

func (c *Conn) addrs() (local, remote net.Addr) {
	c.lock()
	defer c.mu.Unlock()
	if c.stream == nil {
		return nil, nil
	}
	return c.stream.addrs()
}

// CloseWrite ends the stream to the peer, after what has been written. Reading goes on.
// For what cannot be closed by halves, such as a pipe, it returns errors.ErrUnsupported.
// The fallback does it in the background, after any handshake, so there a failure is returned
// by a later TryWrite or CloseWrite.
func (c *Conn) CloseWrite() error {
	c.lock()
	defer c.mu.Unlock()
	if c.stream == nil {
		return errClosed
	}
	err := c.stream.closeWrite()
	if err == nil {
		c.writable.raise() // a write no longer waits: it fails
	}
	return err
}

// Close ends every wait on c, and closes it. What has been written is still sent, for
// which the fallback allows 5 seconds. It does not wait for that, whatever SetLinger has
// asked; a linger of 0 still discards the data. Closing twice is fine.
func (c *Conn) Close() error {
	c.lock()
	defer c.mu.Unlock()
	if c.stream == nil {
		return nil
	}
	err := c.stream.close()
	c.stream = nil
	c.readable.close()
	c.writable.close()
	c.poller.remove(c.id)
	return err
}

func (c *Conn) notify(r report) {
	if r.irregular {
		c.irregular.Store(true)
	}
	if r.readable {
		c.readable.raise()
	}
	if r.writable {
		c.writable.raise()
	}
}

func (c *Conn) lock() {
	c.check()
	c.mu.Lock()
}

func (c *Conn) check() {
	if c == nil || c.poller == nil {
		panic("spoll: the Conn has no Poller; get one from Poller.Register or Listener.TryAccept")
	}
}

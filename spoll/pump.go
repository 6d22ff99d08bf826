package spoll

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"net"
	"sync"
	"time"
)

const (
	// pumpChunk is the most that a pump reads ahead, and writes behind. A TLS record is as large.
	pumpChunk = 16 << 10
	// pumpLinger bounds how long a peer that does not read can keep a closed pump alive.
	pumpLinger = 5 * time.Second
)

var (
	noDeadline     time.Time
	errNoHalves    = fmt.Errorf("spoll: the connection cannot be closed for writing alone: %w", errors.ErrUnsupported)
	errWriteClosed = fmt.Errorf("spoll: write after CloseWrite: %w", io.ErrClosedPipe)
)

// A pump is the fallback stream. Two goroutines make the calls that block, and two
// buffers stand in for the kernel's.
type pump struct {
	conn       *Conn
	inner      io.ReadWriteCloser
	closeInner func() // only the first call counts

	mu                sync.Mutex // guards all below
	changed           sync.Cond
	unread, unwritten []byte
	readErr, writeErr error
	writeClosed       bool
	linger            *time.Timer // set by close
}

type halfCloser interface{ CloseWrite() error }

func dropDeadline(inner io.Closer) {
	if timed, ok := inner.(interface{ SetDeadline(time.Time) error }); ok {
		_ = timed.SetDeadline(noDeadline) // if this fails, there is none or the first call fails too
	}
}

func startPump(c *Conn, inner io.ReadWriteCloser) *pump {
	dropDeadline(inner)
	// Conn.Close has returned by the time of inner's, so nobody is left to hear of an error.
	p := &pump{conn: c, inner: inner, closeInner: sync.OnceFunc(func() { _ = inner.Close() })}
	p.changed.L = &p.mu
	c.poller.goroutines.Go(p.readAhead)
	c.poller.goroutines.Go(p.writeBehind)
	return p
}

func (p *pump) isClosed() bool { return p.linger != nil }

// unlocked makes a call that may block. It needs p.mu.
func (p *pump) unlocked(call func()) {
	p.mu.Unlock()
	defer p.mu.Lock()
	call()
}

func (p *pump) readAhead() {
	buffer := make([]byte, pumpChunk)
	p.mu.Lock()
	defer p.mu.Unlock()
	for p.readErr == nil && !p.isClosed() {
		if len(p.unread) > 0 {
			p.changed.Wait()
			continue
		}
		var n int
		var err error
		p.unlocked(func() { n, err = p.inner.Read(buffer) })
		p.unread, p.readErr = buffer[:n], err
		p.conn.readable.raise()
	}
}

func (p *pump) writeBehind() {
	p.mu.Lock()
	defer p.mu.Unlock()
	for halved := false; p.unwritten != nil || !p.isClosed(); {
		switch chunk := p.unwritten; {
		case chunk != nil:
			var err error
			p.unlocked(func() { _, err = p.inner.Write(chunk) })
			p.unwritten, p.writeErr = nil, err
			p.conn.writable.raise()
		case p.writeClosed && !halved:
			halved = true
			var err error
			p.unlocked(func() { err = p.closeInnerForWriting() })
			p.writeErr = cmp.Or(p.writeErr, err)
		default:
			p.changed.Wait()
		}
	}
	p.linger.Stop()
	p.unlocked(p.closeInner)
}

// closeInnerForWriting may block. A *tls.Conn refuses until its handshake is over, and even an
// empty write waits for that. Unlike a call of Handshake, it also gets through any wrapper.
func (p *pump) closeInnerForWriting() error {
	half := p.inner.(halfCloser)
	if half.CloseWrite() == nil {
		return nil
	}
	if _, err := p.inner.Write(nil); err != nil {
		return err
	}
	return half.CloseWrite()
}

func (p *pump) read(into []byte) (n int, wait bool, err error) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if len(p.unread) == 0 {
		return 0, p.readErr == nil, p.readErr
	}
	n = copy(into, p.unread)
	p.unread = p.unread[n:]
	p.changed.Broadcast()
	return n, len(p.unread) == 0 && p.readErr == nil, nil
}

func (p *pump) write(from []byte) (n int, wait bool, err error) {
	p.mu.Lock()
	defer p.mu.Unlock()
	switch {
	case p.writeErr != nil:
		return 0, false, p.writeErr
	case p.writeClosed:
		return 0, false, errWriteClosed
	case p.unwritten == nil:
		n = min(len(from), pumpChunk)
		p.unwritten = bytes.Clone(from[:n])
		p.changed.Broadcast()
	}
	return n, true, nil
}

func (p *pump) addrs() (local, remote net.Addr) {
	if c, ok := p.inner.(net.Conn); ok {
		return c.LocalAddr(), c.RemoteAddr()
	}
	return nil, nil
}

func (p *pump) closeWrite() error {
	if _, ok := p.inner.(halfCloser); !ok {
		return errNoHalves
	}
	p.mu.Lock()
	defer p.mu.Unlock()
	p.writeClosed = true
	p.changed.Broadcast()
	return p.writeErr
}

func (p *pump) close() error {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.linger = time.AfterFunc(pumpLinger, p.closeInner)
	p.changed.Broadcast()
	return nil
}

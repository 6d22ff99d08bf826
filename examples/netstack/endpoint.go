package main

import (
	"bytes"
	"io"
	"net"

	"gvisor.dev/gvisor/pkg/tcpip"
	"gvisor.dev/gvisor/pkg/waiter"

	"github.com/tandem/tandem/retry"
	"github.com/tandem/tandem/sevent"
	"github.com/tandem/tandem/stm"
	"github.com/tandem/tandem/tvar"
)

// A readiness turns the stack's notices into an event. It is all that a new source of
// events takes: a variable that a callback bumps, and a transaction that waits for it.
type readiness struct {
	notices tvar.Var[int]
	spent   tvar.Var[int] // how many notices there were before the last try that found nothing
}

func (r *readiness) bump() { r.notices.Update(func(n int) int { return n + 1 }) }

// try counts the notices first, so that one which comes during the attempt is not spent.
func (r *readiness) try(attempt func() tcpip.Error) (mustWait bool, err tcpip.Error) {
	before := r.notices.Load()
	err = attempt()
	_, mustWait = err.(*tcpip.ErrWouldBlock)
	if mustWait {
		r.spent.Store(before)
	}
	return mustWait, err
}

// An endpoint is one of gVisor's sockets, with the methods of a *spoll.Conn.
type endpoint struct {
	raw                tcpip.Endpoint
	queue              *waiter.Queue
	entry              waiter.Entry
	readable, writable readiness
	closed             tvar.Var[bool]
}

const broken = waiter.EventHUp | waiter.EventErr // the next try finds out how

func watch(raw tcpip.Endpoint, queue *waiter.Queue) *endpoint {
	e := &endpoint{raw: raw, queue: queue}
	e.entry = waiter.NewFunctionEntry(waiter.ReadableEvents|waiter.WritableEvents|broken, e.notice)
	queue.EventRegister(&e.entry)
	e.notice(broken) // for whatever happened before that
	return e
}

// notice runs inside the stack, with its locks held. That is safe because a commit only
// wakes those who wait, and runs none of their code.
func (e *endpoint) notice(what waiter.EventMask) {
	if what&(waiter.ReadableEvents|broken) != 0 {
		e.readable.bump()
	}
	if what&(waiter.WritableEvents|broken) != 0 {
		e.writable.bump()
	}
}

func (e *endpoint) OnReadable() sevent.Event[struct{}] { return e.event(&e.readable) }
func (e *endpoint) OnWritable() sevent.Event[struct{}] { return e.event(&e.writable) }

func (e *endpoint) event(r *readiness) sevent.Event[struct{}] {
	return sevent.Atomic(func(tx *stm.Tx) (struct{}, error) {
		switch {
		case e.closed.Get(tx):
			return struct{}{}, net.ErrClosed
		case r.notices.Get(tx) == r.spent.Get(tx):
			return struct{}{}, retry.Later(tx)
		}
		return struct{}{}, nil
	})
}

// try returns Go's error for an attempt.
func (e *endpoint) try(r *readiness, doing string, attempt func() tcpip.Error) error {
	if e.closed.Load() {
		return net.ErrClosed
	}
	mustWait, err := r.try(attempt)
	if mustWait {
		return sevent.ErrNotReady
	}
	if _, ended := err.(*tcpip.ErrClosedForReceive); ended {
		return io.EOF
	}
	return goError(doing, err)
}

func (e *endpoint) TryRead(p []byte) (n int, err error) {
	err = e.try(&e.readable, "read", func() tcpip.Error {
		into := tcpip.SliceWriter(p)
		result, err := e.raw.Read(&into, tcpip.ReadOptions{})
		n = result.Count
		return err
	})
	return n, err
}

func (e *endpoint) TryWrite(p []byte) (n int, err error) {
	for n < len(p) && err == nil {
		err = e.try(&e.writable, "write", func() tcpip.Error {
			written, err := e.raw.Write(bytes.NewReader(p[n:]), tcpip.WriteOptions{})
			n += int(written)
			return err
		})
	}
	return n, err
}

func (e *endpoint) CloseWrite() error {
	return goError("shutdown", e.raw.Shutdown(tcpip.ShutdownWrite))
}

func (e *endpoint) Close() error {
	if !e.closed.Swap(true) {
		e.queue.EventUnregister(&e.entry)
		e.raw.Close()
	}
	return nil
}

// A listener has the methods of a *spoll.Listener.
type listener struct{ endpoint *endpoint }

func (l listener) OnAcceptable() sevent.Event[struct{}] { return l.endpoint.OnReadable() }
func (l listener) Close() error                         { return l.endpoint.Close() }

func (l listener) TryAccept() (client *endpoint, err error) {
	err = l.endpoint.try(&l.endpoint.readable, "accept", func() tcpip.Error {
		raw, queue, err := l.endpoint.raw.Accept(nil)
		if err == nil {
			client = watch(raw, queue)
		}
		return err
	})
	return client, err
}

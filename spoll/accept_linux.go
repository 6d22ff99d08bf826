package spoll

import (
	"errors"
	"net"
	"os"
	"syscall"
	"time"
	"unsafe"
)

// An acceptor is a source that the epoll watches. It accepts through package net's listener,
// which alone knows the options that its connections are to have, such as keep-alive.
type acceptor struct {
	poller   *Poller
	listener socketListener
	kind     kind      // of its connections
	next     netStream // a client that is accepted, but has had no descriptor to be adopted with
}

type socketListener interface {
	net.Listener
	syscall.Conn
	SetDeadline(time.Time) error
}

// listenNatively needs p.mu.
func (p *Poller) listenNatively(id memberID, l net.Listener) (source, error) {
	switch l.(type) {
	case *net.TCPListener, *net.UnixListener:
	default:
		return nil, errNotNative
	}
	a := &acceptor{poller: p, listener: l.(socketListener)}
	return a, withDescriptor(a.listener, func(fd int) (err error) {
		if a.kind, err = kindOf(fd); err != nil {
			return err
		}
		return p.watch(fd, id)
	})
}

// acceptPatience bounds an Accept whose client has gone meanwhile, as to another process that
// shares the listener. Accept does not even try once its deadline has passed, so it cannot be 0.
const acceptPatience = time.Millisecond

func (a *acceptor) accept() (*Conn, error) {
	for a.next == nil {
		waiting, err := a.hasClient()
		if !waiting {
			return nil, err
		}
		_ = a.listener.SetDeadline(time.Now().Add(acceptPatience)) // if this fails, so does Accept
		client, err := a.listener.Accept()
		if err == nil {
			a.next = client.(netStream)
		} else if !errors.Is(err, os.ErrDeadlineExceeded) {
			return nil, err
		}
	}
	c, err := a.poller.adopt(a.next, a.kind)
	if errors.Is(err, syscall.EMFILE) {
		return nil, err // the client keeps its place
	}
	if err != nil {
		_ = a.next.Close()
	}
	a.next = nil
	return c, err
}

// hasClient reports whether Accept would return at once.
func (a *acceptor) hasClient() (waiting bool, _ error) {
	const pollIn = 0x1
	err := withDescriptor(a.listener, func(fd int) error {
		entry := struct { // C's struct pollfd
			fd            int32
			wanted, found int16
		}{fd: int32(fd), wanted: pollIn}
		_, err := uninterrupted(func() (int, error) {
			var now syscall.Timespec
			// Both pointers are converted in the call itself, which keeps them valid until it returns.
			_, _, errno := syscall.Syscall6(syscall.SYS_PPOLL, uintptr(unsafe.Pointer(&entry)), 1, uintptr(unsafe.Pointer(&now)), 0, 0, 0)
			if errno != 0 {
				return 0, os.NewSyscallError("ppoll", errno)
			}
			return 0, nil
		})
		waiting = entry.found != 0
		return err
	})
	return waiting, err
}

func (a *acceptor) close() error {
	if a.next != nil {
		_ = a.next.Close() // nothing was written to it
	}
	return errors.Join(withDescriptor(a.listener, a.poller.epoll.forget), a.listener.Close())
}

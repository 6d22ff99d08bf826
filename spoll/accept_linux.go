package spoll

import (
	"errors"
	"net"
	"os"
	"syscall"
	"time"
	"unsafe"
)

// An acceptor is a source that the epoll watches. It keeps package net's listener, whose
// Close also removes a Unix socket's file.
//
// Only that listener knows the options that its TCP connections are to have, such as keep-alive.
// But its Accept may block, and moving a connection out of Go's poller takes a second descriptor.
// So it accepts just the first client, whose options are then copied to the others.
type acceptor struct {
	poller       *Poller
	listener     socketListener
	kind         kind // of its connections
	options      []socketOption
	knowsOptions bool
}

type socketOption struct{ level, name, value int }

// tcpOptions are those that package net sets.
var tcpOptions = []socketOption{
	{level: syscall.IPPROTO_TCP, name: syscall.TCP_NODELAY},
	{level: syscall.IPPROTO_TCP, name: syscall.TCP_KEEPIDLE},
	{level: syscall.IPPROTO_TCP, name: syscall.TCP_KEEPINTVL},
	{level: syscall.IPPROTO_TCP, name: syscall.TCP_KEEPCNT},
	{level: syscall.SOL_SOCKET, name: syscall.SO_KEEPALIVE},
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

func (a *acceptor) accept() (*Conn, error) {
	if a.kind != unixSocket && !a.knowsOptions {
		return a.acceptFirst()
	}
	var client int
	err := withDescriptor(a.listener, func(fd int) (err error) {
		for {
			client, _, err = syscall.Accept4(fd, syscall.SOCK_NONBLOCK|syscall.SOCK_CLOEXEC)
			// A client that gave up while it waited is no fault of the listener's.
			if !errors.Is(err, syscall.EINTR) && !errors.Is(err, syscall.ECONNABORTED) {
				return os.NewSyscallError("accept4", err)
			}
		}
	})
	if errors.Is(err, syscall.EAGAIN) {
		return nil, nil
	}
	if err != nil {
		return nil, err
	}
	for _, o := range a.options {
		_ = syscall.SetsockoptInt(client, o.level, o.name, o.value) // harmless, as package net has it too
	}
	return a.poller.adopt(client, a.kind)
}

func (a *acceptor) acceptFirst() (*Conn, error) {
	client, err := a.acceptThroughNet()
	if client == nil {
		return nil, err
	}
	_ = withDescriptor(client, a.learnOptions) // nobody else has the client, to close it
	c, err := a.poller.takeOver(client, a.kind)
	if errors.Is(err, syscall.EMFILE) {
		c, err = a.poller.addFallback(client) // which needs no descriptor
	}
	if err != nil {
		_ = client.Close()
		return nil, err
	}
	return c, nil
}

func (a *acceptor) learnOptions(fd int) error {
	for _, o := range tcpOptions {
		value, err := syscall.GetsockoptInt(fd, o.level, o.name)
		if err == nil {
			a.options = append(a.options, socketOption{o.level, o.name, value})
		}
	}
	a.knowsOptions = true
	return nil
}

// acceptPatience bounds an Accept whose client has gone meanwhile, as to another process that
// shares the listener. Accept does not even try once its deadline has passed, so it cannot be 0.
const acceptPatience = time.Millisecond

// acceptThroughNet returns nil and no error if nobody is waiting.
func (a *acceptor) acceptThroughNet() (*net.TCPConn, error) {
	for {
		waiting, err := a.hasClient()
		if !waiting {
			return nil, err
		}
		_ = a.listener.SetDeadline(time.Now().Add(acceptPatience)) // if this fails, so does Accept
		client, err := a.listener.Accept()
		if err == nil {
			return client.(*net.TCPConn), nil
		}
		if !errors.Is(err, os.ErrDeadlineExceeded) {
			return nil, err
		}
	}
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
	return errors.Join(withDescriptor(a.listener, a.poller.epoll.forget), a.listener.Close())
}

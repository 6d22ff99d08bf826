package spoll

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"net"
	"os"
	"syscall"
)

// A kind of descriptor says what a short read means.
type kind uint8

const (
	tcpSocket kind = iota
	unixSocket
	// Anything else is irregular from the start. A terminal gives a line at a time, and a pipe
	// a packet if its writer so chooses, which the reader cannot tell.
	otherStream
)

func (p *Poller) registerNatively(c io.ReadWriteCloser) (*Conn, error) {
	switch c.(type) {
	case *net.TCPConn, *net.UnixConn, *os.File, *net.UDPConn: // the last only to be refused
	default: // even if it embeds one of those, since its own Read and Write must be called
		return nil, errNotNative
	}
	original := c.(netStream)
	var k kind
	err := withDescriptor(original, func(fd int) (err error) {
		k, err = kindOf(fd)
		return err
	})
	if err != nil {
		return nil, err
	}
	return p.takeOver(original, k)
}

// A netStream is a connection or a file that is still in Go's own poller.
type netStream interface {
	io.Closer
	syscall.Conn
}

// withDescriptor calls use with c's descriptor, which stays open meanwhile.
func withDescriptor(c syscall.Conn, use func(fd int) error) error {
	raw, err := c.SyscallConn()
	if err != nil {
		return err
	}
	controlErr := raw.Control(func(fd uintptr) { err = use(int(fd)) })
	return cmp.Or(controlErr, err)
}

// kindOf fails for what the epoll cannot serve as a stream.
func kindOf(fd int) (kind, error) {
	// The mode is shared with other processes that have the file, so it is not ours to change.
	mode, err := fcntl(fd, syscall.F_GETFL, 0)
	if err != nil {
		return 0, err
	}
	if mode&syscall.O_NONBLOCK == 0 {
		return 0, fmt.Errorf("the file is in blocking mode, as files on disk are; use it in Fiber.Block: %w", errors.ErrUnsupported)
	}
	var info syscall.Stat_t
	if err := syscall.Fstat(fd, &info); err != nil {
		return 0, os.NewSyscallError("fstat", err)
	}
	if info.Mode&syscall.S_IFMT == syscall.S_IFSOCK {
		return kindOfSocket(fd)
	}
	return otherStream, nil
}

// multipathTCP is IPPROTO_MPTCP, which package syscall lacks and package net listens by.
const multipathTCP = 262

func kindOfSocket(fd int) (kind, error) {
	style, styleErr := syscall.GetsockoptInt(fd, syscall.SOL_SOCKET, syscall.SO_TYPE)
	family, familyErr := syscall.GetsockoptInt(fd, syscall.SOL_SOCKET, syscall.SO_DOMAIN)
	protocol, protocolErr := syscall.GetsockoptInt(fd, syscall.SOL_SOCKET, syscall.SO_PROTOCOL)
	switch err := cmp.Or(styleErr, familyErr, protocolErr); {
	case err != nil:
		return 0, os.NewSyscallError("getsockopt", err)
	case style != syscall.SOCK_STREAM:
		return 0, fmt.Errorf("the socket carries messages, not a stream; use sched.Readable for it: %w", errors.ErrUnsupported)
	case family == syscall.AF_UNIX:
		return unixSocket, nil
	case protocol == syscall.IPPROTO_TCP, protocol == multipathTCP:
		return tcpSocket, nil
	}
	return otherStream, nil
}

func fcntl(fd, command, argument int) (int, error) {
	result, _, errno := syscall.Syscall(syscall.SYS_FCNTL, uintptr(fd), uintptr(command), uintptr(argument))
	if errno != 0 {
		return 0, os.NewSyscallError("fcntl", errno)
	}
	return int(result), nil
}

// takeOver makes a Conn of a copy of original's descriptor. Only if that works does it close original.
func (p *Poller) takeOver(original netStream, k kind) (*Conn, error) {
	var twin int
	err := withDescriptor(original, func(fd int) (err error) {
		twin, err = fcntl(fd, syscall.F_DUPFD_CLOEXEC, 0)
		return err
	})
	if err != nil {
		return nil, err
	}
	c, err := p.adopt(twin, k)
	if err == nil {
		_ = original.Close() // the twin keeps the stream open, so nothing can be lost
	}
	return c, err
}

// adopt makes a Conn of fd, or else closes it.
func (p *Poller) adopt(fd int, k kind) (*Conn, error) {
	c, err := p.addConn(func(c *Conn) (stream, error) {
		c.irregular.Store(k == otherStream)
		return &descriptor{conn: c, fd: int32(fd), kind: k}, p.watch(fd, c.id)
	})
	if err != nil {
		_ = syscall.Close(fd)
		return nil, err
	}
	return c, nil
}

package spoll

import (
	"errors"
	"fmt"
	"io"
	"net"
	"os"
	"syscall"
)

// A descriptor is a stream that only the epoll watches. Left in Go's poller as well, it
// would keep package net's memory, and every arrival would be reported twice.
type descriptor struct {
	conn          *Conn
	fd            int32
	watchesWrites bool
	kind          kind
}

// read takes a short read of a regular stream to mean that the kernel has no more, which
// saves the call that would say so. Of an irregular one it does not: the end, or data behind an
// urgent byte, may have been reported with what was read, and would not be reported again.
func (d *descriptor) read(p []byte) (n int, wait bool, _ error) {
	n, err := uninterrupted(func() (int, error) { return d.readOnce(p) })
	switch {
	case errors.Is(err, syscall.EAGAIN):
		return 0, true, nil
	case err != nil:
		return 0, false, fmt.Errorf("spoll: read: %w", err)
	case n == 0:
		return 0, false, io.EOF
	}
	return n, n < len(p) && !d.conn.irregular.Load(), nil
}

func (d *descriptor) readOnce(p []byte) (int, error) {
	if d.kind != unixSocket {
		return syscall.Read(int(d.fd), p)
	}
	// A read stops short at data that came with descriptors, and only recvmsg tells of that.
	n, _, flags, _, err := syscall.Recvmsg(int(d.fd), p, nil, 0)
	if flags&syscall.MSG_CTRUNC != 0 {
		d.conn.irregular.Store(true)
	}
	return n, err
}

func (d *descriptor) write(p []byte) (n int, wait bool, _ error) {
	for n < len(p) {
		put, err := uninterrupted(func() (int, error) { return syscall.Write(int(d.fd), p[n:]) })
		switch {
		case errors.Is(err, syscall.EAGAIN):
			err = d.watchWrites()
			return n, err == nil, err
		case err != nil:
			return n, false, fmt.Errorf("spoll: write: %w", err)
		case put == 0:
			return n, false, io.ErrShortWrite
		}
		n += put
	}
	return n, false, nil
}

// watchWrites is put off until a write has had to wait. Most connections never do, and
// are spared a report each time that the peer reads.
func (d *descriptor) watchWrites() (err error) {
	if !d.watchesWrites {
		err = d.epoll().control(syscall.EPOLL_CTL_MOD, int(d.fd), d.conn.id, forBoth)
		d.watchesWrites = err == nil
	}
	return err
}

// epoll needs no lock, since the field was set for good before d became a member.
func (d *descriptor) epoll() *epoll { return d.conn.poller.epoll }

func (d *descriptor) closeWrite() error {
	switch err := syscall.Shutdown(int(d.fd), syscall.SHUT_WR); {
	case errors.Is(err, syscall.ENOTSOCK):
		return errNoHalves
	case err != nil:
		return fmt.Errorf("spoll: shutdown: %w", err)
	}
	return nil
}

func (d *descriptor) close() error {
	dropLinger(int(d.fd))
	return errors.Join(d.epoll().forget(int(d.fd)), os.NewSyscallError("close", syscall.Close(int(d.fd))))
}

// dropLinger keeps close from waiting for unsent data, which it would even in non-blocking mode.
// The kernel sends that all the same. A linger of 0 asks for a reset and no wait, and so stays.
func dropLinger(fd int) {
	// Package syscall cannot get a struct linger, but this type is also two words of 4 bytes,
	// of which the second then has the seconds. The call fails for what is not a socket.
	linger, err := syscall.GetsockoptIPMreq(fd, syscall.SOL_SOCKET, syscall.SO_LINGER)
	if err == nil && linger.Interface != [4]byte{} {
		_ = syscall.SetsockoptLinger(fd, syscall.SOL_SOCKET, syscall.SO_LINGER, new(syscall.Linger)) // at worst, close waits
	}
}

// addrs asks the kernel each time, so that an idle connection need not keep them.
func (d *descriptor) addrs() (local, remote net.Addr) {
	ours, _ := syscall.Getsockname(int(d.fd)) // nil on an error
	theirs, _ := syscall.Getpeername(int(d.fd))
	return toAddr(ours), toAddr(theirs)
}

func toAddr(address syscall.Sockaddr) net.Addr {
	switch a := address.(type) {
	case *syscall.SockaddrInet4:
		return &net.TCPAddr{IP: a.Addr[:], Port: a.Port}
	case *syscall.SockaddrInet6:
		addr := &net.TCPAddr{IP: a.Addr[:], Port: a.Port}
		if a.ZoneId != 0 {
			addr.Zone = fmt.Sprint(a.ZoneId)
		}
		return addr
	case *syscall.SockaddrUnix:
		return &net.UnixAddr{Net: "unix", Name: a.Name}
	}
	return nil
}

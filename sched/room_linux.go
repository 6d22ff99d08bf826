package sched

import (
	"os"
	"syscall"
)

// watchRoom returns an epoll instance that is readable while fd is writable, or nil if it can have
// none. A copy of fd would keep the connection open after its Close, which an epoll does not.
func watchRoom(fd int) *os.File {
	epoll, err := syscall.EpollCreate1(syscall.EPOLL_CLOEXEC)
	if err != nil {
		return nil
	}
	err = syscall.EpollCtl(epoll, syscall.EPOLL_CTL_ADD, fd, &syscall.EpollEvent{Events: syscall.EPOLLOUT})
	if err == nil {
		err = syscall.SetNonblock(epoll, true) // so that NewFile polls it
	}
	if err != nil {
		_ = syscall.Close(epoll)
		return nil
	}
	return os.NewFile(uintptr(epoll), "writable")
}

func awaitWatch(watch syscall.RawConn) error { return awaitReady(watch.Read, false) }

package sched

import (
	"errors"
	"os"
	"syscall"
)

// isReady asks a throwaway epoll, since package syscall has no poll.
func isReady(fd int, writing bool) (bool, error) {
	poller, err := syscall.EpollCreate1(syscall.EPOLL_CLOEXEC)
	if err != nil {
		return false, os.NewSyscallError("epoll_create1", err)
	}
	defer func() { _ = syscall.Close(poller) }()
	events := []syscall.EpollEvent{{Events: syscall.EPOLLIN}}
	if writing {
		events[0].Events = syscall.EPOLLOUT
	}
	if err = syscall.EpollCtl(poller, syscall.EPOLL_CTL_ADD, fd, &events[0]); errors.Is(err, syscall.EPERM) {
		return true, nil // a regular file, which never blocks
	} else if err != nil {
		return false, os.NewSyscallError("epoll_ctl", err)
	}
	n, err := syscall.EpollWait(poller, events, 0) // does not sleep, so no signal interrupts it
	return n > 0, os.NewSyscallError("epoll_wait", err)
}

//go:build darwin || freebsd

package sched

import (
	"errors"
	"os"
	"syscall"
)

// isReady asks a throwaway kqueue, since package syscall has no poll.
func isReady(fd int, writing bool) (bool, error) {
	poller, err := syscall.Kqueue()
	if err != nil {
		return false, os.NewSyscallError("kqueue", err)
	}
	defer func() { _ = syscall.Close(poller) }()
	filter := syscall.EVFILT_READ
	if writing {
		filter = syscall.EVFILT_WRITE
	}
	var change, event [1]syscall.Kevent_t
	syscall.SetKevent(&change[0], fd, filter, syscall.EV_ADD)
	for {
		n, err := syscall.Kevent(poller, change[:], event[:], new(syscall.Timespec))
		if n > 0 && event[0].Flags&syscall.EV_ERROR != 0 {
			n, err = 0, syscall.Errno(event[0].Data)
		}
		if !errors.Is(err, syscall.EINTR) {
			return n > 0, os.NewSyscallError("kevent", err)
		}
	}
}

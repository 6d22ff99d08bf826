//go:build linux || freebsd

package sched

import (
	"os"
	"syscall"
)

// A pollEntry is C's struct pollfd, which package syscall lacks.
type pollEntry struct {
	fd            int32
	wanted, found int16
}

// These have the same values on both systems.
const (
	pollIn      = 0x1
	pollOut     = 0x4
	pollInvalid = 0x20
)

// isReady asks by poll, which unlike epoll and kqueue needs no descriptor of its own. A
// hang-up or an error counts as ready, since a Read or Write would return at once.
func isReady(fd int, writing bool) (bool, error) {
	entry := pollEntry{fd: int32(fd), wanted: pollIn}
	if writing {
		entry.wanted = pollOut
	}
	errno := poll(&entry)
	for errno == syscall.EINTR {
		errno = poll(&entry)
	}
	if errno == 0 && entry.found&pollInvalid != 0 {
		errno = syscall.EBADF
	}
	if errno != 0 {
		return false, os.NewSyscallError("poll", errno)
	}
	return entry.found != 0, nil
}

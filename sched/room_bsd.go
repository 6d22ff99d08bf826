//go:build darwin || freebsd

package sched

import (
	"os"
	"syscall"
)

// watchRoom returns a copy of fd, or nil if no descriptor is left. It keeps the connection open.
func watchRoom(fd int) *os.File {
	syscall.ForkLock.RLock() // so that no child process inherits it
	defer syscall.ForkLock.RUnlock()
	twin, err := syscall.Dup(fd)
	if err != nil {
		return nil
	}
	syscall.CloseOnExec(twin)
	return os.NewFile(uintptr(twin), "writable")
}

func awaitWatch(watch syscall.RawConn) error { return awaitReady(watch.Write, true) }

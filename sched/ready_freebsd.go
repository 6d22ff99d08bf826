package sched

import (
	"syscall"
	"unsafe"
)

func poll(entry *pollEntry) syscall.Errno {
	// The pointer is converted in the call itself, which keeps it valid until that returns.
	_, _, errno := syscall.Syscall(syscall.SYS_POLL, uintptr(unsafe.Pointer(entry)), 1, 0)
	return errno
}

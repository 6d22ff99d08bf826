//go:build !linux && !darwin && !freebsd

package sched

import (
	"errors"
	"fmt"
	"os"
	"runtime"
	"syscall"
)

func isReady(int, bool) (bool, error) {
	return false, fmt.Errorf("sched: Readable and Writable on %s: %w; use package spoll instead", runtime.GOOS, errors.ErrUnsupported)
}

func watchRoom(int) *os.File { return nil }

func awaitWatch(syscall.RawConn) error { return nil }

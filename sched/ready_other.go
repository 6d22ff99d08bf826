//go:build !linux && !darwin && !freebsd

package sched

import (
	"errors"
	"fmt"
	"runtime"
)

func isReady(int, bool) (bool, error) {
	return false, fmt.Errorf("sched: Readable and Writable on %s: %w; call Read or Write in Fiber.Block instead", runtime.GOOS, errors.ErrUnsupported)
}

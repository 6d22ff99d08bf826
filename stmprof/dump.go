package stmprof

import (
	"fmt"
	"runtime"
	"strings"

	"github.com/tandem/tandem/internal/engine"
)

// This file reads the text of a dump of stacks. Go does not promise its format, so tests pin it.

// allStacks returns every goroutine's stack, with an empty line between two.
func allStacks() string {
	for size := 1<<16 + 1024*runtime.NumGoroutine(); ; size *= 2 {
		dump := make([]byte, size)
		if n := runtime.Stack(dump, true); n < size {
			return string(dump[:n])
		}
	}
}

// sleeperIn returns the address of the sleeper on which the goroutine is parked, or 0.
func sleeperIn(stack string) (sleeper uintptr) {
	if _, argument, ok := strings.Cut(stack, engine.ParkFrame); ok {
		_, _ = fmt.Sscanf(argument, "0x%x", &sleeper) // failing leaves 0
	}
	return sleeper
}

// lockIn returns the type of lock on which the goroutine sleeps, or "". It goes by the
// heading, as in "goroutine 7 [sync.Mutex.Lock, 2 minutes]:".
func lockIn(stack string) string {
	_, state, _ := strings.Cut(stack, " [")
	switch {
	case strings.HasPrefix(state, "sync.Mutex."):
		return "sync.Mutex"
	case strings.HasPrefix(state, "sync.RWMutex."):
		return "sync.RWMutex"
	}
	return ""
}

// awaitedLock is lockIn as the program would put it.
func awaitedLock(stack string) string {
	lock := lockIn(stack)
	switch {
	case lock == "":
		return ""
	case siteIn(stack, isGos) != siteIn(stack, isLibrary):
		return innerLock(stack)
	case strings.Contains(stack, "\nsync.(*RWMutex).Lock("): // its writers queue on a Mutex
		return "sync.RWMutex"
	}
	return lock
}

// innerLock says what one of Tandem's own locks stands for.
func innerLock(stack string) string {
	switch {
	case strings.Contains(stack, engine.ReservationFrame):
		return "an escalated transaction"
	case strings.Contains(stack, engine.ClaimFrame):
		return "a starving waiter"
	}
	return "a lock inside Tandem"
}

// siteIn returns the place of a stack's first frame whose file is not to be skipped. After
// the heading, each frame is a line for the function and one for the place.
func siteIn(stack string, skip func(file string) bool) string {
	lines := strings.Split(stack, "\n")
	for i := 1; i+1 < len(lines); i += 2 {
		place, _, _ := strings.Cut(strings.TrimSpace(lines[i+1]), " +0x")
		if colon := strings.LastIndexByte(place, ':'); colon >= 0 && !skip(place[:colon]) {
			return place
		}
	}
	return ""
}

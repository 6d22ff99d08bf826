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

// awaitedLock says for what kind of lock the goroutine waits, or returns "". It goes
// by the heading, as in "goroutine 7 [sync.Mutex.Lock, 2 minutes]:".
func awaitedLock(stack string) string {
	_, state, _ := strings.Cut(stack, " [")
	for _, lock := range []string{"sync.Mutex", "sync.RWMutex"} {
		if !strings.HasPrefix(state, lock+".") {
			continue
		}
		if siteIn(stack, isGos) != siteIn(stack, isLibrary) {
			return "a lock inside Tandem"
		}
		if strings.Contains(stack, "\nsync.(*RWMutex).Lock(") { // its writers queue on a Mutex
			return "sync.RWMutex"
		}
		return lock
	}
	return ""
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

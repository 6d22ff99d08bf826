package engine

import (
	"runtime"
	"strconv"
	"strings"
	"sync"
)

// A transaction that is nested in a protected body could wait for that body's own
// reservations. So a call that is about to wait looks for such a body on its stack. Only
// the report of that misuse depends on what it finds.

const nestedInProtected = "stm: nested transaction, which could wait for the body that it is in; inside a body, pass its Tx on and use Get and Set, or move the call to tx.OnCommit"

const markerFrame = "/internal/engine.runProtected"

// runProtected is the frame that marks a protected run. A dump of the stack shows its id.
//
//go:noinline
func runProtected(id uint32, tx *Tx, body func(*Tx)) uint32 {
	tx.attempt(body, protected)
	return id // which keeps it in the frame
}

// checkNotNested panics if the goroutine is in the protected body of a call other than tx's.
func (tx *Tx) checkNotNested() {
	own := 0
	if tx.mode == protected {
		own = 1
	}
	runs, unwinding := searchStack()
	if runs > own && (!unwinding || liveProtectedRuns() > own) {
		panic(nestedInProtected)
	}
}

// searchStack counts the frames of runProtected, and reports whether a panic or a Goexit is
// under way. Those leave frames in place while the deferred calls of outer ones run.
func searchStack() (runs int, unwinding bool) {
	var pcs [64]uintptr
	for skip, n := 2, len(pcs); n == len(pcs); skip += n {
		n = runtime.Callers(skip, pcs[:])
		for _, pc := range pcs[:n] {
			name := runtime.FuncForPC(pc - 1).Name()
			if strings.HasSuffix(name, markerFrame) {
				runs++
			} else if name == "runtime.gopanic" || name == "runtime.Goexit" {
				unwinding = true
			}
		}
	}
	return runs, unwinding
}

// liveProtectedRuns counts only those frames whose calls are still protected. It needs a dump
// of the stack, which takes a lock of the whole process, and so is kept for the rare case.
func liveProtectedRuns() (runs int) {
	dump := make([]byte, 1<<16)
	dump = dump[:runtime.Stack(dump, false)]
	for _, frame := range strings.Split(string(dump), markerFrame+"(")[1:] {
		argument, _, _ := strings.Cut(frame, ",")
		id, err := strconv.ParseUint(argument, 0, 32)
		if err == nil && protectedCalls.has(uint32(id)) {
			runs++
		}
	}
	return runs
}

// protectedCalls has the id of each call that is protected now.
var protectedCalls idSet

type idSet struct {
	mu   sync.Mutex // guards the rest
	last uint32
	ids  map[uint32]bool
}

func (s *idSet) add() (id uint32) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.ids == nil {
		s.ids = map[uint32]bool{}
	}
	s.last++
	s.ids[s.last] = true
	return s.last
}

func (s *idSet) remove(id uint32) {
	s.mu.Lock()
	defer s.mu.Unlock()
	delete(s.ids, id)
}

func (s *idSet) has(id uint32) bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.ids[id]
}

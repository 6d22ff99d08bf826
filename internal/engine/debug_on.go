//go:build stmdebug

package engine

import (
	"runtime"
	"strings"
	"sync"
	"sync/atomic"

	"github.com/tandem/tandem/internal/prim"
)

// The stmdebug build trades speed for catching mistakes in users' bodies.
const debugging = true

type debugState struct {
	// owner is the goroutine that runs the body, or 0. It is atomic because the
	// mistake that it catches is a use from another goroutine.
	owner     atomic.Uint64
	rehearsed bool // a run that would have ended the call has been thrown away
}

// inBody is the set of goroutines that are inside a body which may be rerun.
var inBody sync.Map

func (d *debugState) enter(mayRerun bool) {
	id := goroutineID()
	d.owner.Store(id)
	if mayRerun {
		inBody.Store(id, struct{}{})
	}
}

func (d *debugState) leave() { inBody.Delete(d.owner.Swap(0)) }

func (d *debugState) checkOwner() {
	switch owner := d.owner.Load(); {
	case owner == 0:
		panic(usedAfterEnd)
	case owner != goroutineID() && !isPulled():
		panic("stm: transaction used from another goroutine; use a Tx only on the goroutine that runs its body")
	}
}

// isPulled reports whether the goroutine is one that iter.Pull or iter.Pull2 has made. It runs
// only while the caller of next waits, so it is taken for a part of the body. Who that caller
// is cannot be seen from here.
func isPulled() bool {
	callers := make([]uintptr, 32)
	n := runtime.Callers(0, callers)
	for n == len(callers) {
		callers = make([]uintptr, 2*n)
		n = runtime.Callers(0, callers)
	}
	frames := runtime.CallersFrames(callers[:n])
	for more := true; more; {
		var frame runtime.Frame
		frame, more = frames.Next()
		if strings.HasPrefix(frame.Function, "iter.Pull") {
			return true
		}
	}
	return false
}

// rerun reports whether to throw a run away, so that its side effects show.
func (d *debugState) rerun(outcome mode) bool {
	if outcome >= blocked || d.rehearsed {
		return false
	}
	d.rehearsed = true
	return true
}

// CheckNotNested panics if the goroutine is inside a body that may be rerun.
func CheckNotNested() {
	if _, nested := inBody.Load(goroutineID()); nested {
		panic("stm: nested transaction; inside a body, pass its Tx on and use Get and Set, or move the call to tx.OnCommit")
	}
}

func goroutineID() uint64 {
	id := prim.GoroutineID()
	if id == 0 {
		panic("stm: stmdebug cannot read this Go version's stack traces; build without the tag")
	}
	return id
}

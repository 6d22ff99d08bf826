// Package testkit holds the helpers that Tandem's tests share.
package testkit

import (
	"fmt"
	"runtime"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"weak"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tandem/tandem/internal/engine"
	"github.com/tandem/tandem/stm"
)

// Elsewhere runs f on another goroutine and waits for it, also if it calls
// Goexit. From inside a body, it forces a rival's commit at an exact point.
func Elsewhere(f func()) {
	var wg sync.WaitGroup
	wg.Go(f)
	wg.Wait()
}

// Parallel runs f(0) to f(n-1) at once, and waits for them.
func Parallel(n int, f func(i int)) {
	var wg sync.WaitGroup
	for i := range n {
		wg.Go(func() { f(i) })
	}
	wg.Wait()
}

// Hammer calls f over and over on another goroutine, until the test ends.
func Hammer(t *testing.T, f func()) {
	var stop atomic.Bool // polled by the loop, set by the cleanup
	var wg sync.WaitGroup
	wg.Go(func() {
		for !stop.Load() {
			f()
		}
	})
	t.Cleanup(func() { stop.Store(true); wg.Wait() })
}

// Runs returns how often body runs as a transaction if rival happens between
// its first run and that run's commit. 1 means that the two do not conflict.
func Runs(body func(*stm.Tx), rival func(*stm.Tx)) (runs int) {
	stm.Atomically(func(tx *stm.Tx) {
		body(tx)
		if runs++; runs == 1 { //stmvet:ignore counting the runs is the point
			Elsewhere(func() { stm.Atomically(rival) }) //stmvet:ignore on another goroutine
		}
	})
	return runs
}

// Protected reports whether no commit can make the present run lose.
func Protected(tx *stm.Tx) bool { return (*engine.Tx)(tx).Protected() }

// LoseUntilProtected makes every run conflict until the engine protects it. It does not give
// its core up, so that it changes nothing else in a test's order of events.
func LoseUntilProtected(tx *stm.Tx) {
	if !Protected(tx) {
		(*engine.Tx)(tx).Lose()
	}
}

// A Call is a function running on its own goroutine in a synctest bubble.
type Call struct{ done chan struct{} }

// Start runs f until it returns or blocks.
func Start(f func()) Call {
	c := Call{make(chan struct{})}
	go func() {
		defer close(c.done)
		f()
	}()
	synctest.Wait()
	return c
}

// StartTx is Start for a transaction.
func StartTx(body func(*stm.Tx)) Call { return Start(func() { stm.Atomically(body) }) }

// Done reports whether the call has ended, once the bubble has come to rest.
func (c Call) Done() bool {
	synctest.Wait()
	select {
	case <-c.done:
		return true
	default:
		return false
	}
}

// Bubble runs f as a subtest in a synctest bubble.
func Bubble(t *testing.T, name string, f func(*testing.T)) {
	t.Run(name, func(t *testing.T) { synctest.Test(t, f) })
}

// Misuse asserts that f panics with a message from the package that has the
// given words in it.
func Misuse(t *testing.T, pkg, words string, f func()) {
	t.Helper()
	defer func() {
		t.Helper()
		recovered := recover()
		require.NotNil(t, recovered, "no panic about %q", words)
		assert.Regexp(t, "^"+pkg+": ", fmt.Sprint(recovered))
		assert.Contains(t, fmt.Sprint(recovered), words)
	}()
	f()
}

// Heap returns the bytes that are live. It collects twice, to empty the pools.
func Heap() int {
	var m runtime.MemStats
	runtime.GC()
	runtime.GC()
	runtime.ReadMemStats(&m)
	return int(m.HeapAlloc)
}

// HeapStaysFlat asserts that n calls of step leave less than two bytes each.
// What step works on stays reachable throughout.
func HeapStaysFlat(t *testing.T, n int, step func()) {
	t.Helper()
	step()
	before := Heap()
	for range n {
		step()
	}
	assert.Less(t, Heap()-before, 2*n+64<<10, "bytes left by %d steps", n)
	runtime.KeepAlive(step)
}

// A Blob is a value whose collection a test can watch.
type Blob [1024]byte

// Collected hands a new blob to use, and reports whether it is gone afterwards.
// It collects only once, so that a reference from a pool still counts.
func Collected(use func(*Blob)) bool {
	blob := new(Blob)
	watch := weak.Make(blob)
	use(blob)
	runtime.GC()
	runtime.KeepAlive(use)
	return watch.Value() == nil
}

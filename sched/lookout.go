package sched

import (
	"cmp"
	"os"
	"sync"
	"syscall"
	"time"

	"github.com/tandem/tandem/stm"
	"github.com/tandem/tandem/tdata"
)

// A lookout is the goroutine that waits in Go's poller for one direction of one
// connection. Nothing interrupts it, since only a deadline could.
type lookout struct {
	raw syscall.RawConn
	direction
	next *round // which it will begin next; guarded by lookouts.mu
}

// A direction names a connection by its descriptor, so that wrappers of one connection
// share a lookout.
type direction struct {
	fd      uintptr
	writing bool
}

// A round is one wait of a lookout's. It serves only the Syncs that came before it began.
// One that joined it midway could be told of data that has since been read, or of a
// deadline that has since been moved.
type round struct {
	outcome tdata.Promise[struct{}]
	syncs   int // that have joined and not left; guarded by lookouts.mu
}

var lookouts struct {
	mu sync.Mutex
	at map[direction]*lookout
}

// joinLookout adds a Sync to the next round. The caller holds the descriptor open. So a listed
// lookout whose connection is still open has this very one, and any other had the number before.
func joinLookout(raw syscall.RawConn, d direction) *round {
	lookouts.mu.Lock()
	defer lookouts.mu.Unlock()
	l := lookouts.at[d]
	if l == nil || l.isClosed() {
		if lookouts.at == nil {
			lookouts.at = map[direction]*lookout{}
		}
		l = &lookout{raw, d, new(round)}
		lookouts.at[d] = l
		go l.serve()
	}
	l.next.syncs++
	return l.next
}

func (l *lookout) isClosed() bool { return l.raw.Control(func(uintptr) {}) != nil }

func (r *round) leave() {
	lookouts.mu.Lock()
	defer lookouts.mu.Unlock()
	r.syncs--
}

func (r *round) isAbandoned() bool {
	lookouts.mu.Lock()
	defer lookouts.mu.Unlock()
	return r.syncs == 0
}

func (l *lookout) serve() {
	for r := l.beginRound(); r != nil; r = l.beginRound() {
		var err error
		if l.writing {
			err = l.awaitRoom(r)
		} else {
			err = awaitReady(l.raw.Read, false)
		}
		stm.Atomically(func(tx *stm.Tx) {
			if err != nil {
				r.outcome.Reject(tx, err)
			} else {
				r.outcome.Resolve(tx, struct{}{})
			}
		})
	}
}

// beginRound takes l off the list, and returns nil, if no Sync is left to serve.
func (l *lookout) beginRound() *round {
	lookouts.mu.Lock()
	defer lookouts.mu.Unlock()
	r := l.next
	if r.syncs > 0 {
		l.next = new(round)
		return r
	}
	if lookouts.at[l.direction] == l {
		delete(lookouts.at, l.direction)
	}
	return nil
}

// awaitReady takes a RawConn's Read or Write.
func awaitReady(wait func(func(fd uintptr) bool) error, writing bool) error {
	var probeErr error
	// Go's poller reports only changes, so the present state has to be asked for.
	err := wait(func(fd uintptr) (ready bool) {
		ready, probeErr = isReady(int(fd), writing)
		return ready || probeErr != nil
	})
	return cmp.Or(err, probeErr)
}

// The pause between two checks of awaitRoom is a share of the time waited, within bounds. So a
// close or a deadline is noticed soon for the length of the wait, and a long wait costs little.
const (
	pausesPerWait = 8
	shortestPause = time.Millisecond
	longestPause  = 250 * time.Millisecond
)

// awaitRoom must not wait in the connection's own Write, whose lock would keep out every other.
// A system reports room only once there is plenty, so a small Write might well have fitted.
// Instead it waits on a descriptor of its own. That knows nothing of the connection's deadline
// or its closing, so it checks for those between pauses.
func (l *lookout) awaitRoom(r *round) error {
	var watch *os.File
	_ = l.raw.Control(func(fd uintptr) { watch = watchRoom(int(fd)) }) // the first check meets the same error
	if watch != nil {
		defer func() { _ = watch.Close() }() // nothing was written to it
	}
	for start := time.Now(); !r.isAbandoned(); {
		var ready bool
		var probeErr error
		err := l.raw.Write(func(fd uintptr) bool {
			ready, probeErr = isReady(int(fd), true)
			return true
		})
		if ready || err != nil || probeErr != nil {
			return cmp.Or(err, probeErr)
		}
		pauseUntilRoom(watch, min(max(time.Since(start)/pausesPerWait, shortestPause), longestPause))
	}
	return nil
}

// pauseUntilRoom takes a result of watchRoom. It takes the whole pause if that is nil, or if
// Go's poller cannot watch it.
func pauseUntilRoom(watch *os.File, pause time.Duration) {
	raw, err := watch.SyscallConn()
	if err != nil || watch.SetDeadline(time.Now().Add(pause)) != nil {
		time.Sleep(pause)
		return
	}
	_ = awaitWatch(raw) // however it ends, a check follows
}

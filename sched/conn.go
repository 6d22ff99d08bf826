package sched

import (
	"cmp"
	"context"
	"syscall"
	"time"

	"github.com/tandem/tandem/sevent"
	"github.com/tandem/tandem/stm"
	"github.com/tandem/tandem/tdata"
)

// A Conn is a connection that Go's poller manages, such as a *net.TCPConn, a
// *net.UnixConn, or an *os.File for a pipe.
type Conn interface {
	syscall.Conn
	SetReadDeadline(time.Time) error
	SetWriteDeadline(time.Time) error
}

// Readable returns an event that is ready when a Read on c would not block: there
// is data, or the end of it. The event reads nothing. It fails if c is closed or
// its read deadline passes during the wait.
//
// A Sync that has to wait costs one goroutine, and counts as a Read that is under
// way, so nothing else should read c meanwhile. If it chooses another branch, it
// clears c's read deadline, which is the only way that Go has to end the wait.
//
// It works on Linux, macOS and FreeBSD. Elsewhere the event fails with
// [errors.ErrUnsupported].
func Readable(c Conn) sevent.Event[struct{}] { return readiness(c, false) }

// Writable is [Readable] for Write, and the write deadline.
func Writable(c Conn) sevent.Event[struct{}] { return readiness(c, true) }

func readiness(c Conn, writing bool) sevent.Event[struct{}] {
	if c == nil {
		panic("sched: nil connection; pass the one to wait for")
	}
	return sevent.Guard(func() sevent.Event[struct{}] {
		var outcome tdata.Promise[error]
		settle := func(err error) { stm.Atomically(func(tx *stm.Tx) { outcome.Resolve(tx, err) }) }
		settled := sevent.Handle(sevent.Atomic(outcome.Get), func(err, _ error) (struct{}, error) { return struct{}{}, err })

		// Go's poller reports only changes, so the present state has to be asked for.
		var ready bool
		var probeErr error
		probe := func(fd uintptr) bool {
			ready, probeErr = isReady(int(fd), writing)
			return ready || probeErr != nil
		}
		raw, err := c.SyscallConn()
		if err == nil {
			err = raw.Control(func(fd uintptr) { probe(fd) })
		}
		if err = cmp.Or(err, probeErr); ready || err != nil {
			settle(err)
			return settled
		}

		wait, setDeadline := raw.Read, c.SetReadDeadline
		if writing {
			wait, setDeadline = raw.Write, c.SetWriteDeadline
		}
		go func() {
			err := wait(probe)
			settle(cmp.Or(err, probeErr))
		}()
		return sevent.WrapAbort(settled, func() {
			_ = setDeadline(time.Unix(1, 0)) // fails only if the wait fails too
			_, _ = settled.Sync(context.Background())
			_ = setDeadline(time.Time{})
		})
	})
}

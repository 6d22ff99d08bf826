package sched

import (
	"cmp"
	"syscall"
	"time"

	"github.com/tandem/tandem/sevent"
	"github.com/tandem/tandem/stm"
)

// A Conn is a connection that Go's poller manages, such as a *net.TCPConn, a
// *net.UnixConn, or an *os.File for a pipe.
type Conn interface {
	syscall.Conn
	SetReadDeadline(time.Time) error
	SetWriteDeadline(time.Time) error
}

// Readable returns an event that is ready when a Read on c would not block: there
// is data, or the end of it. The event reads nothing, and leaves c's deadlines
// alone. It fails if c is closed or its read deadline passes during the wait.
//
// All the Syncs that have to wait for c share one goroutine, which counts as a Read
// that is under way. If they are abandoned, it stays until there is data, the
// deadline passes or c is closed; a later Sync never gets its error. To wait for many
// connections with no goroutine for each, use package spoll.
//
// It works on Linux, macOS and FreeBSD. Elsewhere the event fails with
// [errors.ErrUnsupported].
func Readable(c Conn) sevent.Event[struct{}] { return readiness(c, false) }

// Writable is [Readable] for Write, and the write deadline. But its goroutine holds up no
// Write, and does not stay once the Syncs are abandoned. It reports room at once if it can have
// a spare descriptor. It checks for anything else, such as a close or the deadline, after pauses
// of an eighth of the time waited, from 1 ms to 250 ms. So it may miss a deadline that passes and
// is moved again within a pause: to interrupt a wait, cancel its context.
func Writable(c Conn) sevent.Event[struct{}] { return readiness(c, true) }

func readiness(c Conn, writing bool) sevent.Event[struct{}] {
	if c == nil {
		panic("sched: nil connection; pass the one to wait for")
	}
	return sevent.Guard(func() sevent.Event[struct{}] {
		var ready bool
		var probeErr error
		var joined *round
		raw, err := c.SyscallConn()
		if err == nil {
			err = raw.Control(func(fd uintptr) {
				if ready, probeErr = isReady(int(fd), writing); !ready && probeErr == nil {
					joined = joinLookout(raw, direction{fd, writing})
				}
			})
		}
		if joined != nil {
			return sevent.WrapAbort(sevent.Atomic(joined.outcome.Get), joined.leave)
		}
		err = cmp.Or(err, probeErr)
		return sevent.Atomic(func(*stm.Tx) (struct{}, error) { return struct{}{}, err })
	})
}

//go:build linux || darwin || freebsd

package sched_test

import (
	"errors"
	"fmt"
	"io"
	"net"
	"os"
	"runtime"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tandem/tandem/internal/check/testkit"
	"github.com/tandem/tandem/sched"
	"github.com/tandem/tandem/sevent"
)

// Real descriptors do not block durably, so these tests cannot use synctest.

func osPipe(t *testing.T) (r, w *os.File) {
	r, w, err := os.Pipe()
	require.NoError(t, err)
	t.Cleanup(func() { _, _ = r.Close(), w.Close() }) // the test may have closed them
	return r, w
}

func abandon(t *testing.T, ev sevent.Event[struct{}]) {
	t.Helper()
	_, err := sevent.Timeout(ev, time.Millisecond).Sync(t.Context())
	require.ErrorIs(t, err, sevent.ErrTimeout)
}

func sendByte(t *testing.T, w *os.File) {
	_, err := w.Write([]byte{1})
	require.NoError(t, err)
}

func receiveByte(r *os.File) error {
	_, err := r.Read(make([]byte, 1))
	return err
}

func lookouts() int {
	stacks := make([]byte, 1<<20)
	return strings.Count(string(stacks[:runtime.Stack(stacks, true)]), "sched.(*lookout).serve(")
}

func awaitNoLookout(t *testing.T) {
	t.Helper()
	require.Eventually(t, func() bool { return lookouts() == 0 }, 5*time.Second, time.Millisecond)
}

func TestAnAbandonedWaitLeavesTheDeadlines(t *testing.T) {
	r, _ := osPipe(t)
	require.NoError(t, r.SetReadDeadline(time.Now().Add(300*time.Millisecond)))
	testkit.Idle(t, sched.Readable(r))
	assert.ErrorIs(t, receiveByte(r), os.ErrDeadlineExceeded)

	_, w := osPipe(t)
	require.NoError(t, w.SetWriteDeadline(time.Now().Add(100*time.Millisecond)))
	_, err := w.Write(make([]byte, 1<<20)) // fills the pipe
	require.ErrorIs(t, err, os.ErrDeadlineExceeded)
	require.NoError(t, w.SetWriteDeadline(time.Now().Add(300*time.Millisecond)))
	testkit.Idle(t, sched.Writable(w))
	_, err = w.Write([]byte{1})
	assert.ErrorIs(t, err, os.ErrDeadlineExceeded)
}

func TestAnAbandonedWaitLeavesOtherWaitsAndReads(t *testing.T) {
	r, w := osPipe(t)
	before := pending(t, sched.Readable(r))
	abandon(t, sched.Readable(r))
	after := pending(t, sched.Readable(r))
	sendByte(t, w)
	assert.NoError(t, <-before)
	assert.NoError(t, <-after)
	require.NoError(t, receiveByte(r))

	read := make(chan error)
	go func() { read <- receiveByte(r) }()
	abandon(t, sched.Readable(r))
	sendByte(t, w)
	assert.NoError(t, <-read)
}

func TestAbandonedWaitsShareOneGoroutineUntilDataADeadlineOrAClose(t *testing.T) {
	type wrapper struct {
		*os.File
		_ []byte // so that it cannot be a key
	}
	for name, end := range map[string]func(t *testing.T, r, w *os.File){
		"data":     func(t *testing.T, r, w *os.File) { sendByte(t, w); require.NoError(t, receiveByte(r)) },
		"deadline": func(t *testing.T, r, _ *os.File) { require.NoError(t, r.SetReadDeadline(time.Now())) },
		"close":    func(t *testing.T, r, _ *os.File) { require.NoError(t, r.Close()) },
	} {
		t.Run(name, func(t *testing.T) {
			awaitNoLookout(t)
			r, w := osPipe(t)
			for lookouts() == 0 { // one that starts after its Sync has left ends at once
				abandon(t, sched.Readable(r))
			}
			testkit.HeapStaysFlat(t, 5000, func() { testkit.Idle(t, sched.Readable(wrapper{File: r})) })
			assert.Equal(t, 1, lookouts())
			end(t, r, w)
			awaitNoLookout(t)
		})
	}
}

func TestALaterWaitInheritsNeitherAnErrorNorDataThatIsGone(t *testing.T) {
	r, w := osPipe(t)
	for range 100 {
		abandon(t, sched.Readable(r))
		require.NoError(t, r.SetReadDeadline(time.Unix(1, 0)))
		runtime.Gosched()
		require.NoError(t, r.SetReadDeadline(time.Time{}))
		abandon(t, sched.Readable(r))
		sendByte(t, w)
		require.NoError(t, receiveByte(r))
	}
}

func TestAWaitEndsAtTheDeadlineAlsoBehindAnAbandonedOne(t *testing.T) {
	r, _ := osPipe(t)
	abandon(t, sched.Readable(r))
	outcome := pending(t, sched.Readable(r))
	require.NoError(t, r.SetReadDeadline(time.Now()))
	assert.ErrorIs(t, <-outcome, os.ErrDeadlineExceeded)
}

func TestAConnectionWithAReusedDescriptorGetsItsOwnOutcome(t *testing.T) {
	for range 200 {
		r, w := osPipe(t)
		outcome := pending(t, sched.Readable(r))
		sendByte(t, w)
		require.NoError(t, <-outcome)
		require.NoError(t, receiveByte(r))
		outcome = pending(t, sched.Readable(r))
		require.NoError(t, r.Close())
		require.Error(t, <-outcome)
		require.NoError(t, w.Close())
	}
}

func TestReadinessNeedsNoSpareDescriptor(t *testing.T) {
	r, w := osPipe(t)
	testkit.ExhaustDescriptors(t)
	_, err := sched.Writable(w).Poll()
	assert.NoError(t, err)
	outcome := pending(t, sched.Readable(r))
	sendByte(t, w)
	assert.NoError(t, <-outcome)
	_, err = sched.Readable(r).Poll()
	assert.NoError(t, err)
}

func TestAClosedConnectionFailsAtOnce(t *testing.T) {
	c, err := net.ListenUDP("udp", &net.UDPAddr{IP: net.IPv4(127, 0, 0, 1)})
	require.NoError(t, err)
	require.NoError(t, c.Close())
	_, err = sched.Readable(c).Poll()
	assert.ErrorIs(t, err, net.ErrClosed)
}

// fillPipe leaves a pipe that is not writable, though a few bytes more would fit.
func fillPipe(t *testing.T, w *os.File) (written int64) {
	for _, full := sched.Writable(w).Poll(); full == nil; _, full = sched.Writable(w).Poll() {
		n, err := w.Write(make([]byte, 512))
		require.NoError(t, err)
		written += int64(n)
	}
	return written
}

func TestAWriteThatFitsGoesThroughBesideAWritableThatWaitsOrWasAbandoned(t *testing.T) {
	if runtime.GOOS != "linux" {
		t.Skip("it rests on how Linux fills a pipe")
	}
	_, w := osPipe(t)
	fillPipe(t, w)
	require.NoError(t, w.SetWriteDeadline(time.Now().Add(10*time.Second))) // for a Write that blocks
	for range 10 {
		abandon(t, sched.Writable(w))
		sendByte(t, w)
	}
	outcome := pending(t, sched.Writable(w))
	abandon(t, sched.Writable(w))
	sendByte(t, w)
	assert.Empty(t, outcome)
}

func TestAWaitForRoomEndsWithRoomADeadlineOrACloseAlsoWithNoSpareDescriptor(t *testing.T) {
	for _, spare := range []bool{true, false} {
		for _, want := range []error{nil, os.ErrDeadlineExceeded, os.ErrClosed} {
			t.Run(fmt.Sprint(spare, want), func(t *testing.T) {
				r, w := osPipe(t)
				written := fillPipe(t, w)
				awaitNoLookout(t)
				if !spare {
					testkit.ExhaustDescriptors(t)
				}
				outcome := pending(t, sched.Writable(w))
				abandon(t, sched.Writable(w))
				switch {
				case want == nil:
					_, err := io.CopyN(io.Discard, r, written)
					require.NoError(t, err)
					assert.NoError(t, <-outcome)
				case errors.Is(want, os.ErrClosed):
					require.NoError(t, w.Close())
					assert.ErrorContains(t, <-outcome, "closed")
					n, err := io.Copy(io.Discard, r) // ends only once no copy of w is open
					assert.NoError(t, err)
					assert.Equal(t, written, n)
				default:
					require.NoError(t, w.SetWriteDeadline(time.Now()))
					assert.ErrorIs(t, <-outcome, want)
				}
			})
		}
	}
}

func TestAWritableWithAReusedDescriptorGetsItsOwnOutcome(t *testing.T) {
	for range 50 {
		r, w := osPipe(t)
		written := fillPipe(t, w)
		outcome := pending(t, sched.Writable(w))
		_, err := io.CopyN(io.Discard, r, written)
		require.NoError(t, err)
		require.NoError(t, <-outcome)
		fillPipe(t, w)
		abandon(t, sched.Writable(w))
		require.NoError(t, errors.Join(w.Close(), r.Close()))
	}
}

func TestAnAbandonedWritableLeavesNoGoroutine(t *testing.T) {
	_, w := osPipe(t)
	fillPipe(t, w)
	abandon(t, sched.Writable(w))
	awaitNoLookout(t)
}

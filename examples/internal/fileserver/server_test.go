//go:build linux || darwin || freebsd

package fileserver

import (
	"io"
	"net"
	"net/http"
	"runtime"
	"slices"
	"strings"
	"sync"
	"syscall"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tandem/tandem/internal/check/testkit"
	"github.com/tandem/tandem/sched"
	"github.com/tandem/tandem/sevent"
)

func TestRequestsMayComeTogetherOrInPieces(t *testing.T) {
	f := start(t, Options{})
	f.write("a", "one")
	c := f.dial()
	c.send(strings.Repeat(request("HEAD", "/missing")+request("GET", "/a"), 200))
	for range 200 {
		require.Equal(t, http.StatusNotFound, c.receive("HEAD").StatusCode)
		require.Equal(t, "one", c.receive("GET").body)
	}
	for _, letter := range request("GET", "/a") {
		c.send(string(letter))
		runtime.Gosched()
	}
	assert.Equal(t, "one", c.receive("GET").body)
}

func TestARequestThatEndsItsConnectionIsAnsweredFirst(t *testing.T) {
	f := start(t, Options{})
	f.write("a", "one")
	hidden := request("GET", "/a")
	for text, status := range map[string]int{
		"GET /a HTTP/1.0\r\n\r\n":                                            http.StatusOK,
		request("GET", "/a", "Connection: close") + hidden:                   http.StatusOK,
		request("GET", "/a", "Content-Length: 9") + hidden:                   http.StatusOK,
		request("POST", "/a", "Transfer-Encoding: chunked"):                  http.StatusMethodNotAllowed,
		request("GET", "/a", "Content-Length : 9") + hidden:                  http.StatusBadRequest,
		"GET /a HTTP/1.1\r\n\r\n":                                            http.StatusBadRequest,
		"nonsense\r\n\r\n":                                                   http.StatusBadRequest,
		"GET /a HTTP/2.0\r\n\r\n":                                            http.StatusHTTPVersionNotSupported,
		request("GET", "/a", slices.Repeat([]string{"A: b"}, 2000)...):       http.StatusRequestHeaderFieldsTooLarge,
		request("GET", "/a", "Long: "+strings.Repeat("x", 2*maxHeaderBytes)): http.StatusRequestHeaderFieldsTooLarge,
	} {
		c := f.dial()
		c.send(text)
		r := c.receive("GET")
		assert.Equal(t, status, r.StatusCode, "%.60q", text)
		assert.True(t, r.Close)
		c.expectEnd()
	}
}

func TestAClientThatHasClosedItsHalfGetsEveryAnswer(t *testing.T) {
	f := start(t, Options{})
	f.write("a", "one")
	f.writeHuge("big")
	c := f.dial()
	c.send(request("GET", "/big") + request("GET", "/a"))
	require.NoError(t, c.Conn.(*net.TCPConn).CloseWrite())
	n, err := io.Copy(io.Discard, c.begin("GET").Body)
	require.NoError(t, err)
	assert.EqualValues(t, huge, n)
	assert.Equal(t, "one", c.receive("GET").body)
	c.expectEnd()
}

func TestIdleConnectionsHoldNoGoroutine(t *testing.T) {
	if runtime.GOOS != "linux" {
		t.Skip("the poller's fallback has goroutines")
	}
	f := start(t, Options{})
	f.write("a", "one")
	before := runtime.NumGoroutine()
	for range 200 {
		require.Equal(t, "one", f.dial().get("/a").body)
	}
	f.eventually(func() bool { return f.executor.Stats().Waiting == 200 && runtime.NumGoroutine() < before+10 })
}

func TestAClientThatGoesAwayLeavesNothingWaiting(t *testing.T) {
	f := start(t, Options{Patience: time.Hour})
	f.writeHuge("big")
	for _, text := range []string{"", "GET /big HT", request("GET", "/big")} {
		c := f.dial()
		c.send(text)
		f.eventually(func() bool { return f.executor.Stats().Waiting == 1 })
		require.NoError(t, c.Close())
		f.eventually(func() bool { s := f.executor.Stats(); return s.Waiting+s.Queued+s.Running == 0 })
	}
	f.stop()
	assert.NoError(t, f.wait())
}

func TestSlowClientsAreClosedAndHoldNobodyUp(t *testing.T) {
	f := startWith(t, Options{Patience: 300 * time.Millisecond}, sched.Options[Conn]{Workers: 1})
	f.write("a", "one")
	f.writeHuge("big")
	silent, stammering, deaf := f.dial(), f.dial(), f.dial()
	stammering.send("GET /a HTTP/1.1\r\nHo")
	deaf.send(request("GET", "/big"))
	quick := f.dial()
	assert.Equal(t, "one", quick.get("/a").body)

	silent.expectEnd()
	assert.Equal(t, http.StatusRequestTimeout, stammering.receive("GET").StatusCode)
	stammering.expectEnd()
	assert.ErrorIs(t, <-f.logged, errSlowClient)
	_, err := io.Copy(io.Discard, deaf.begin("GET").Body)
	assert.ErrorIs(t, err, io.ErrUnexpectedEOF)
	quick.expectEnd() // once it has been idle for too long
}

// A trickle is a socket whose client reads steadily, but never so much that it is reported
// writable. Linux reports that only once a third of the buffer is free.
type trickle struct {
	Conn
	drained  time.Time
	stopsAt  int // the client reads no more than this
	received int
}

func (c *trickle) OnWritable() sevent.Event[struct{}] { return sevent.Never[struct{}]() }

func (c *trickle) TryWrite(p []byte) (int, error) {
	n := min(len(p), int(time.Since(c.drained)/time.Second), c.stopsAt-c.received)
	if c.drained, c.received = time.Now(), c.received+n; n < len(p) {
		return n, sevent.ErrNotReady
	}
	return n, nil
}

func TestAClientThatKeepsReadingIsNotTooSlow(t *testing.T) {
	for stopsAt, want := range map[int]error{100: nil, 45: errSlowClient} {
		synctest.Test(t, func(t *testing.T) {
			n, err := writeTo(t, &trickle{drained: time.Now(), stopsAt: stopsAt}, 100)
			assert.Equal(t, stopsAt, n)
			assert.ErrorIs(t, err, want)
		})
	}
}

// writeTo has a session with the default options write so many bytes.
func writeTo(t *testing.T, c Conn, size int) (n int, err error) {
	s, ended := newServer(nil, Options{}, sched.Options[Conn]{}), make(chan struct{})
	s.finishing = t.Context()
	require.NoError(t, s.executor.Go(c, 0, func(f *sched.Fiber) {
		defer close(ended)
		n, err = (&session{server: s, fiber: f, conn: c}).Write(make([]byte, size))
	}))
	<-ended
	require.NoError(t, s.executor.Shutdown(t.Context()))
	return n, err
}

func TestALackOfDescriptorsGets503AndNewClientsWait(t *testing.T) {
	if runtime.GOOS != "linux" {
		t.Skip("other systems drop a client that they cannot accept")
	}
	f := start(t, Options{})
	f.write("cached", "one")
	f.write("other", "two")
	known := f.dial()
	known.get("/cached")
	socket, err := syscall.Socket(syscall.AF_INET, syscall.SOCK_STREAM, 0)
	require.NoError(t, err)

	restore := testkit.ExhaustDescriptors(t)
	require.NoError(t, syscall.Connect(socket, &syscall.SockaddrInet4{Addr: [4]byte{127, 0, 0, 1}, Port: known.port()}))
	assert.ErrorIs(t, <-f.logged, syscall.EMFILE)
	assert.Equal(t, "one", known.get("/cached").body)
	assert.Equal(t, http.StatusServiceUnavailable, known.get("/other").StatusCode)
	restore()
	assert.Equal(t, "two", clientOf(t, socket).get("/other").body)
}

func TestOverloadGets503AndShutdownFinishesWhatWasAccepted(t *testing.T) {
	for _, stops := range []bool{false, true} {
		f := startOneWorker(t, Options{MaxQueued: 2})
		release, clients := f.holdWorker(), make([]client, 20)
		for i := range clients {
			clients[i] = f.dial()
			clients[i].send(request("GET", "/a"))
		}
		f.eventually(func() bool { s := f.executor.Stats(); return s.Waiting+s.Queued == len(clients) })
		if stops {
			f.stop()
		}
		release()
		counts := statuses(clients)
		assert.GreaterOrEqual(t, counts[http.StatusOK], 2)
		assert.Equal(t, len(clients), counts[http.StatusOK]+counts[http.StatusServiceUnavailable])
		assert.Equal(t, stops, counts[http.StatusServiceUnavailable] == 0, "a shutdown refuses nothing")
		f.stop()
		for _, c := range clients {
			c.expectEnd()
		}
		assert.NoError(t, f.wait())
	}
}

func TestAShutdownClosesIdleConnectionsAndAnswersTheRest(t *testing.T) {
	f := start(t, Options{})
	f.write("a", "one")
	f.writeHuge("big")
	idle, downloading, halfway := f.dial(), f.dial(), f.dial()
	idle.get("/a")
	downloading.send(request("GET", "/big"))
	download := downloading.begin("GET")
	halfway.send("GET /a HTTP/1.1\r\n")
	newcomer, silent := f.dial(), f.dial()

	f.stop()
	idle.expectEnd()
	newcomer.send(request("GET", "/a"))
	halfway.send("Host: test\r\n\r\n")
	for _, c := range []client{newcomer, halfway} {
		assert.Equal(t, "one", c.receive("GET").body)
		c.expectEnd()
	}
	n, err := io.Copy(io.Discard, download.Body)
	assert.NoError(t, err)
	assert.EqualValues(t, huge, n)
	silent.expectEnd()
	assert.NoError(t, f.wait())
}

func TestAShutdownUnderLoadCutsNoResponseShort(t *testing.T) {
	f, text := start(t, Options{}), strings.Repeat("x", 100_000)
	f.write("a", text)
	var started, ended sync.WaitGroup
	for range 32 {
		c := f.dial()
		started.Add(1)
		ended.Go(func() {
			defer func() { _ = c.Close() }()
			c.get("/a")
			started.Done()
			for {
				_, _ = io.WriteString(c, request("GET", "/a"))
				if _, err := c.in.Peek(1); err != nil {
					return // it was closed between requests
				}
				assert.True(t, text == c.receive("GET").body)
			}
		})
	}
	started.Wait()
	f.stop()
	assert.NoError(t, f.wait())
	ended.Wait()
}

func TestAShutdownCutsOffWhatOutlastsTheGraceAndSaysSo(t *testing.T) {
	f := start(t, Options{Grace: 50 * time.Millisecond, Patience: time.Hour})
	f.writeHuge("big")
	deaf := f.dial()
	deaf.send(request("GET", "/big"))
	deaf.begin("GET")
	f.dial().send("GET /")
	f.stop()
	assert.ErrorContains(t, f.wait(), "cut off 2 connections")
}

//go:build linux || darwin || freebsd

package fileserver

import (
	"fmt"
	"net"
	"net/http"
	"os"
	"runtime"
	"slices"
	"strconv"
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
	"github.com/tandem/tandem/stm"
)

// crowd is a number of connections far above any queue of these tests.
const crowd = 3000

// startOneWorker starts a server that has the file /a.
func startOneWorker(t *testing.T, o Options) *fixture {
	f := startWith(t, o, sched.Options[Conn]{Workers: 1})
	f.write("a", "one")
	return f
}

// holdWorker keeps the only worker busy until the result is called.
func (f *fixture) holdWorker() (release func()) {
	busy, released := make(chan struct{}), make(chan struct{})
	require.NoError(f.t, f.executor.Submit(sched.Job[Conn]{Run: func() { close(busy); <-released }}))
	<-busy
	return func() { close(released) }
}

// keep returns clients that have each had one answer, and whose connections are idle.
func (f *fixture) keep(n int) []client {
	clients := make([]client, n)
	for i := range clients {
		clients[i] = f.dial()
		require.Equal(f.t, http.StatusOK, clients[i].get("/a").StatusCode)
	}
	return clients
}

func statuses(clients []client) map[int]int {
	counts := map[int]int{}
	for _, c := range clients {
		counts[c.receive("GET").StatusCode]++
	}
	return counts
}

func TestABurstLosesOnlyWhatExceedsTheQueue(t *testing.T) {
	const queue = 256
	f := startOneWorker(t, Options{MaxQueued: queue})
	clients := f.keep(crowd)
	for _, n := range []int{crowd, queue, crowd} {
		release := f.holdWorker()
		for _, c := range clients[:n] {
			c.send(request("GET", "/a"))
		}
		release()
		counts := statuses(clients[:n])
		assert.GreaterOrEqual(t, counts[http.StatusOK], queue)
		assert.Equal(t, n, counts[http.StatusOK]+counts[http.StatusServiceUnavailable])
		assert.Equal(t, n > queue, counts[http.StatusServiceUnavailable] > 0)
	}
}

func TestRefusalsTakeASmallShareWhileRequestsCanBeServed(t *testing.T) {
	const queue, clients, each = 32, 300, 60
	f := startOneWorker(t, Options{MaxQueued: queue})
	kept, release := f.keep(clients), f.holdWorker()
	for _, c := range kept {
		c.send(strings.Repeat(request("GET", "/a"), each)) // so that the server never waits for a client
	}
	release()
	counts := map[int]int{}
	for _, c := range kept {
		for range each {
			counts[c.receive("GET").StatusCode]++
		}
	}
	assert.NotZero(t, counts[http.StatusServiceUnavailable])
	assert.Greater(t, counts[http.StatusOK], clients*each*8/10, "%v", counts)
}

func TestAShutdownAmongIdleConnectionsServesEveryRequestUnderWay(t *testing.T) {
	f := startOneWorker(t, Options{MaxQueued: 16})
	clients := f.keep(crowd)
	underWay := clients[:100]
	release := f.holdWorker()
	for _, c := range underWay {
		c.send(request("GET", "/a"))
	}
	f.stop()
	release()
	assert.Equal(t, map[int]int{http.StatusOK: len(underWay)}, statuses(underWay))
	for _, c := range clients {
		c.expectEnd()
	}
	assert.NoError(t, f.wait())
}

func TestAShutdownWithNoDescriptorLeftIsNoFailure(t *testing.T) {
	if runtime.GOOS != "linux" {
		t.Skip("other systems drop a client that they cannot accept")
	}
	f := startOneWorker(t, Options{})
	halfway := f.keep(1)[0]
	halfway.send("GET /a HTTP/1.1\r\n")
	socket, err := syscall.Socket(syscall.AF_INET, syscall.SOCK_STREAM, 0)
	require.NoError(t, err)
	defer func() { assert.NoError(t, syscall.Close(socket)) }()

	testkit.ExhaustDescriptors(t)
	require.NoError(t, syscall.Connect(socket, &syscall.SockaddrInet4{Addr: [4]byte{127, 0, 0, 1}, Port: halfway.port()}))
	assert.ErrorIs(t, <-f.logged, syscall.EMFILE)
	f.stop()
	halfway.send("Host: test\r\n\r\n")
	assert.Equal(t, "one", halfway.receive("GET").body)
	assert.NoError(t, f.wait())
}

func TestClientsBeyondTheCapWaitForAConnectionToClose(t *testing.T) {
	f := startOneWorker(t, Options{MaxConns: 2})
	kept, late := f.keep(2), []client{f.dial(), f.dial()}
	for _, c := range late {
		c.send(request("GET", "/a"))
	}
	for range 100 {
		require.Equal(t, "one", kept[0].get("/a").body)
		require.Equal(t, 2, f.open.Load())
	}
	require.NoError(t, kept[0].Close())
	assert.Equal(t, "one", late[0].receive("GET").body)
	assert.Equal(t, 2, f.open.Load())

	f.stop() // which closes the idle ones, and so makes room
	assert.Equal(t, "one", late[1].receive("GET").body)
	late[1].expectEnd()
	assert.NoError(t, f.wait())
}

// A deaf socket's client never reads. But some room comes, unreported, once the data under way
// has reached that client's system.
type deaf struct {
	Conn
	start time.Time
	slack int
}

func (c *deaf) OnWritable() sevent.Event[struct{}] { return sevent.Never[struct{}]() }

func (c *deaf) TryWrite([]byte) (n int, _ error) {
	if time.Since(c.start) > time.Millisecond {
		n, c.slack = c.slack, 0
	}
	return n, sevent.ErrNotReady
}

func TestAClientThatNeverReadsIsKeptForOnePatience(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		c := &deaf{start: time.Now(), slack: 10}
		_, err := writeTo(t, c, 100)
		assert.ErrorIs(t, err, errSlowClient)
		assert.InDelta(t, 10.5, time.Since(c.start).Seconds(), 0.5)
	})
}

// stall returns a client that has sent text, and reads next to nothing.
func (f *fixture) stall(text string) client {
	c := f.dial()
	require.NoError(f.t, c.Conn.(*net.TCPConn).SetReadBuffer(4<<10))
	c.send(text)
	return c
}

// memory returns the live heap and the stacks.
func memory() int {
	var stats runtime.MemStats
	heap := testkit.Heap()
	runtime.ReadMemStats(&stats)
	return heap + int(stats.StackInuse)
}

// awaitStalled returns once the server has done nothing between two checks.
func (f *fixture) awaitStalled() {
	var last sched.Stats
	require.Eventually(f.t, func() bool {
		before := last
		last = f.executor.Stats()
		return last == before && last.Queued+last.Running == 0 && len(f.loadingNow()) == 0
	}, time.Minute, 50*time.Millisecond)
}

func (f *fixture) loadingNow() []string {
	return stm.Eval(func(tx *stm.Tx) []string { return slices.Collect(f.loading.All(tx)) })
}

func TestClientsStalledOnFilesOutsideTheCacheHoldABoundedAmount(t *testing.T) {
	const clients, requests, budget = 24, 8, 2 * maxCachedFile // so many requests fill a socket
	f, text := start(t, Options{CacheBytes: 1, Patience: time.Hour}), strings.Repeat("x", maxCachedFile)
	f.sending.Store(maxSending - budget)
	f.write("a", text)
	before, stalled := memory(), make([]client, clients)
	for i := range stalled {
		stalled[i] = f.stall(strings.Repeat(request("GET", "/a"), requests))
	}
	f.awaitStalled()
	assert.Less(t, memory()-before, budget+clients*200<<10)

	r := f.dial().get("/a")
	assert.True(t, text == r.body, "the disk serves what has no room in memory")
	assert.Equal(t, etagOf(text), r.Header.Get("ETag"))
	for _, c := range stalled {
		require.NoError(t, c.Close())
	}
	f.eventually(func() bool { return f.sending.Load() == maxSending-budget })
}

func TestNoHeaderTakesAConnectionPastItsBound(t *testing.T) {
	const clients, bound = 8, 512 << 10 // as the manual says
	var shortLines strings.Builder
	for i := 0; shortLines.Len() < maxHeaderBytes-100; i++ {
		fmt.Fprintf(&shortLines, "%s:\n", strconv.FormatInt(int64(i), 36))
	}
	long := strings.Repeat("0-0,", maxHeaderBytes/4-500) + "0-0"
	for name, text := range map[string]string{
		"a long line":         request("GET", "/big", "Long: "+long),
		"a long query":        request("GET", "/big?"+long),
		"redirects":           strings.Repeat(request("GET", "/folder?"+strings.Repeat("&", len(long))), 100),
		"many ranges":         strings.Repeat(request("GET", "/a", "Range: bytes="+long), 8),
		"many lines":          request("GET", "/big", strings.TrimSpace(shortLines.String())),
		"many lines, unended": "GET /big HTTP/1.1\r\n" + shortLines.String(),
	} {
		t.Run(name, func(t *testing.T) {
			f := start(t, Options{Patience: time.Hour})
			f.write("a", strings.Repeat("x", maxCachedFile))
			f.write("big", "")
			require.NoError(t, os.Truncate(f.path("big"), 8<<20))
			require.NoError(t, os.Mkdir(f.path("folder"), 0o700))
			warm := f.dial()
			warm.ask("HEAD", "/a")
			warm.ask("HEAD", "/big")
			data := []byte(text) // or each client would hold a copy
			before := memory()
			var sending sync.WaitGroup
			defer sending.Wait()
			for range clients {
				c := f.stall("")
				defer func() { assert.NoError(t, c.Close()) }()
				sending.Go(func() { _, _ = c.Write(data) }) // the server may stop reading
			}
			f.awaitStalled()
			each := (memory() - before) / clients
			assert.Less(t, each, bound)
			runtime.KeepAlive(data) // since it is in before
		})
	}
}

func TestTheFirstRequestsOfABurstAreAdmittedBeforeTheRestIsRead(t *testing.T) {
	const queue, burst = 16, 100
	synctest.Test(t, func(t *testing.T) {
		s := newServer(nil, Options{MaxQueued: queue}, sched.Options[Conn]{Workers: 1})
		s.running = t.Context()
		for range 3 { // each burst finds the places free again
			var read int
			var readBeforeAdmission []int
			require.NoError(t, s.executor.Submit(sched.Job[Conn]{Run: func() {
				for range burst {
					assert.NoError(t, s.executor.Go(new(deaf), 0, func(f *sched.Fiber) {
						read++
						if (&session{server: s, fiber: f}).admit() {
							readBeforeAdmission = append(readBeforeAdmission, read)
						}
					}))
				}
			}}))
			synctest.Wait()
			require.GreaterOrEqual(t, len(readBeforeAdmission), queue)
			assert.Equal(t, queue, readBeforeAdmission[queue-1])
			assert.Less(t, len(readBeforeAdmission), burst)
		}
		require.NoError(t, s.executor.Shutdown(t.Context()))
	})
}

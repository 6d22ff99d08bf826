//go:build linux

package bench

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"strconv"
	"strings"
	"sync"
	"syscall"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/tandem/tandem/sched"
	"github.com/tandem/tandem/sevent"
	"github.com/tandem/tandem/spoll"
)

// These benchmarks wait on real sockets in several ways. A goroutine in Read is the baseline.

// A waiting is one way to wait for connections.
type waiting interface {
	// echo takes c over, and sends back each byte that arrives until c's peer closes it.
	echo(c net.Conn)
	// caller takes c over. Its result sends a byte and awaits the echo, n times, and then calls done.
	caller(c net.Conn) (call func(n int, done func()))
	// stop follows the close of the peers of all idle connections.
	stop()
}

var waitings = []struct {
	name  string
	start func() waiting
}{
	{"goroutine", func() waiting { return new(inGoroutines) }},
	{"spoll", func() waiting { return newInCallbacks(new(spoll.Poller), 0) }},
	{"spollOneWorker", func() waiting { return newInCallbacks(new(spoll.Poller), 1) }},
	{"Readable", func() waiting { return newInCallbacks(nil, 0) }},
}

type inGoroutines struct {
	echoes  sync.WaitGroup
	callers []net.Conn
}

func (w *inGoroutines) echo(c net.Conn) {
	w.echoes.Go(func() {
		message := make([]byte, messageRoom)
		for n, err := c.Read(message); err == nil; n, err = c.Read(message) {
			mustMove(c.Write(message[:n]))
		}
		must(c.Close())
	})
}

func (w *inGoroutines) caller(c net.Conn) func(int, func()) {
	w.callers = append(w.callers, c)
	message := make([]byte, messageRoom)
	return func(n int, done func()) {
		go func() {
			for range n {
				mustMove(c.Write(message[:1]))
				mustMove(c.Read(message))
			}
			done()
		}()
	}
}

func (w *inGoroutines) stop() {
	for _, c := range w.callers {
		must(c.Close())
	}
	w.echoes.Wait()
}

// messageRoom is the size of a buffer. It is tiny so that the baseline, which needs one
// while it waits, is not charged for a real one.
const messageRoom = 8

func mustMove(n int, err error) {
	must(err)
	if n != 1 {
		panic(fmt.Sprint("moved ", n, " bytes, not 1"))
	}
}

// A polled is a *spoll.Conn, or a plain connection made to look like one.
type polled interface {
	OnReadable() sevent.Event[struct{}]
	TryRead([]byte) (int, error)
	TryWrite([]byte) (int, error)
	io.Closer
}

type viaReadable struct{ net.Conn }

func (c viaReadable) OnReadable() sevent.Event[struct{}] { return sched.Readable(c.Conn.(sched.Conn)) }
func (c viaReadable) TryRead(p []byte) (int, error)      { return c.Read(p) }
func (c viaReadable) TryWrite(p []byte) (int, error)     { return c.Write(p) }

// inCallbacks gives each connection a colour of its own.
type inCallbacks struct {
	executor *sched.Executor[polled]
	poller   *spoll.Poller // nil for sched.Readable
	callers  []polled
}

// newInCallbacks takes 0 for the default of a worker on each processor, which is what goroutines get.
func newInCallbacks(p *spoll.Poller, workers int) *inCallbacks {
	return &inCallbacks{executor: sched.New(sched.Options[polled]{Workers: workers}), poller: p}
}

func (w *inCallbacks) adopt(c net.Conn) polled {
	if w.poller == nil {
		return viaReadable{c}
	}
	conn, err := w.poller.Register(c)
	must(err)
	return conn
}

// A peer is a connection that answers each message with one, until it has had enough.
type peer struct {
	executor *sched.Executor[polled]
	conn     polled
	left     int // the messages yet to receive; negative for no end
	done     func()
	ready    sevent.Event[struct{}]
	then     func(struct{}, error)
	message  [messageRoom]byte
}

func (w *inCallbacks) newPeer(c net.Conn) *peer {
	p := &peer{executor: w.executor, conn: w.adopt(c), left: -1}
	p.ready, p.then = p.conn.OnReadable(), p.receive
	return p
}

func (w *inCallbacks) echo(c net.Conn) { w.newPeer(c).await() }

func (w *inCallbacks) caller(c net.Conn) (call func(int, func())) {
	p := w.newPeer(c)
	w.callers = append(w.callers, p.conn)
	return func(n int, done func()) {
		p.left, p.done = n, done
		mustMove(p.conn.TryWrite([]byte{0}))
		p.await()
	}
}

func (p *peer) await() {
	if sched.When(context.Background(), p.executor, p.conn, 0, p.ready, p.then) != nil {
		must(p.conn.Close())
	}
}

func (p *peer) receive(_ struct{}, err error) {
	message, n := p.message[:], 0
	if err == nil {
		n, err = p.conn.TryRead(message)
	}
	switch {
	case errors.Is(err, sevent.ErrNotReady):
		p.await()
	case err != nil:
		must(p.conn.Close())
	case p.left == 1:
		p.done()
	default:
		p.left--
		mustMove(p.conn.TryWrite(message[:n]))
		p.await()
	}
}

func (w *inCallbacks) stop() {
	must(w.executor.Shutdown(context.Background()))
	for _, c := range w.callers {
		must(c.Close())
	}
	if w.poller != nil {
		must(w.poller.Close())
	}
}

// A socketPairs makes connected sockets. The far end is a bare descriptor, which takes
// none of Go's memory.
type socketPairs func() (near net.Conn, far int)

func socketsOf(b *testing.B, network string) socketPairs {
	if network == "unix" {
		return func() (net.Conn, int) {
			fds, err := syscall.Socketpair(syscall.AF_UNIX, syscall.SOCK_STREAM|syscall.SOCK_CLOEXEC, 0)
			require.NoError(b, err)
			return connOf(b, fds[0]), fds[1]
		}
	}
	loopback := [4]byte{127, 0, 0, 1}
	listener, err := net.ListenTCP("tcp4", &net.TCPAddr{IP: loopback[:]})
	require.NoError(b, err)
	b.Cleanup(func() { must(listener.Close()) })
	return func() (net.Conn, int) {
		far, err := syscall.Socket(syscall.AF_INET, syscall.SOCK_STREAM|syscall.SOCK_CLOEXEC, 0)
		require.NoError(b, err)
		// Closing by a reset leaves no port in TIME_WAIT, of which repeated runs would use up all.
		require.NoError(b, syscall.SetsockoptLinger(far, syscall.SOL_SOCKET, syscall.SO_LINGER, &syscall.Linger{Onoff: 1}))
		require.NoError(b, syscall.Connect(far, &syscall.SockaddrInet4{Addr: loopback, Port: listener.Addr().(*net.TCPAddr).Port}))
		near, err := listener.Accept()
		require.NoError(b, err)
		return near, far
	}
}

func connOf(b *testing.B, fd int) net.Conn {
	file := os.NewFile(uintptr(fd), "socket")
	c, err := net.FileConn(file)
	require.NoError(b, errors.Join(err, file.Close()))
	return c
}

// leaveIdle has w wait on n connections, each of which has echoed one byte.
func leaveIdle(w waiting, pair socketPairs, n int) (hangUp func()) {
	peers, message := make([]int32, n), []byte{0}
	for i := range peers {
		near, far := pair()
		w.echo(near)
		mustMove(syscall.Write(far, message))
		mustMove(syscall.Read(far, message))
		peers[i] = int32(far)
	}
	return func() {
		for _, fd := range peers {
			must(syscall.Close(int(fd)))
		}
	}
}

const idleConnections = 5000

// BenchmarkCostOfAnIdleConnection counts all of the process's memory for a connection
// and for the goroutine or callback that waits for it. It leaves out the kernel's.
func BenchmarkCostOfAnIdleConnection(b *testing.B) {
	for _, network := range []string{"tcp", "unix"} {
		for _, way := range waitings {
			b.Run(fmt.Sprintf("network=%s/wait=%s", network, way.name), func(b *testing.B) {
				inFreshProcess(b, "B/connection", func() float64 {
					pair, before := socketsOf(b, network), liveBytes()
					w := way.start()
					defer w.stop()
					defer leaveIdle(w, pair, idleConnections)()
					return float64(liveBytes()-before) / idleConnections
				})
			})
		}
	}
}

// inFreshProcess reports what measure returns in a process of its own. The runtime reuses
// its records of goroutines and connections, so here it would charge only their first user.
func inFreshProcess(b *testing.B, unit string, measure func() float64) {
	const resultFile = "TANDEM_BENCH_RESULT"
	if path := os.Getenv(resultFile); path != "" {
		require.NoError(b, os.WriteFile(path, fmt.Append(nil, measure()), 0o600))
		return
	}
	path, only := filepath.Join(b.TempDir(), "result"), "^"+strings.ReplaceAll(b.Name(), "/", "$/^")+"$"
	for b.Loop() {
		child := exec.CommandContext(b.Context(), os.Args[0], "-test.run=^$", "-test.benchtime=1x", "-test.bench="+only)
		child.Env = append(os.Environ(), resultFile+"="+path)
		output, err := child.CombinedOutput()
		require.NoError(b, err, "%s", output)
	}
	text, err := os.ReadFile(path)
	require.NoError(b, err)
	result, err := strconv.ParseFloat(string(text), 64)
	require.NoError(b, err)
	b.ReportMetric(0, "ns/op") // hides it
	b.ReportMetric(result, unit)
}

// liveBytes includes OtherSys, where Go's poller keeps its record of each connection.
func liveBytes() int {
	var m runtime.MemStats
	runtime.GC()
	runtime.GC() // the second empties the pools
	runtime.ReadMemStats(&m)
	return int(m.HeapAlloc + m.StackInuse + m.OtherSys)
}

// roundTrips times pairs of connections, both ends of which w waits for.
func roundTrips(b *testing.B, w waiting, pair socketPairs, pairs, idle int) {
	defer w.stop()
	defer leaveIdle(w, pair, idle)()
	calls := make([]func(int, func()), pairs)
	for i := range calls {
		near, far := pair()
		w.echo(near)
		calls[i] = w.caller(connOf(b, far))
	}
	each := 4096 / pairs
	perUnit(b, pairs*each, "trip", func(m *meter) {
		m.measure(func() {
			var busy sync.WaitGroup
			busy.Add(pairs)
			for _, call := range calls {
				call(each, busy.Done)
			}
			busy.Wait()
		})
	})
}

func BenchmarkCostOfARoundTrip(b *testing.B) {
	for _, network := range []string{"tcp", "unix"} {
		for _, way := range waitings {
			b.Run(fmt.Sprintf("network=%s/wait=%s", network, way.name), func(b *testing.B) {
				roundTrips(b, way.start(), socketsOf(b, network), 1, 0)
			})
		}
	}
}

func BenchmarkCostOfIdleNeighbours(b *testing.B) {
	for _, way := range waitings {
		for _, idle := range []int{0, idleConnections} {
			b.Run(fmt.Sprintf("wait=%s/idle=%d", way.name, idle), func(b *testing.B) {
				roundTrips(b, way.start(), socketsOf(b, "tcp"), 128, idle)
			})
		}
	}
}

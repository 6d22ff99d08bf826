package spoll_test

import (
	"errors"
	"io"
	"net"
	"os"
	"path/filepath"
	"runtime"
	"syscall"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tandem/tandem/internal/check/testkit"
	"github.com/tandem/tandem/sched"
	"github.com/tandem/tandem/sevent"
	"github.com/tandem/tandem/spoll"
)

func registerPipe(t *testing.T, p *spoll.Poller) (r, w *spoll.Conn) {
	plainR, plainW, err := os.Pipe()
	require.NoError(t, err)
	r, err = p.Register(plainR)
	require.NoError(t, err)
	w, err = p.Register(plainW)
	require.NoError(t, err)
	return r, w
}

func openDescriptors(t *testing.T) int {
	entries, err := os.ReadDir("/proc/self/fd")
	require.NoError(t, err)
	return len(entries)
}

func TestIdleConnectionsCostNoGoroutineAndAllWakeAtOnce(t *testing.T) {
	const pipes = 400 // several batches of reports
	e, p := sched.New(sched.Options[int]{}), newPoller(t)
	goroutines, descriptors := runtime.NumGoroutine(), openDescriptors(t)
	woken, writers := make(chan error, pipes), make([]*spoll.Conn, pipes)
	for i := range writers {
		var r *spoll.Conn
		r, writers[i] = registerPipe(t, p)
		require.NoError(t, sched.When(t.Context(), e, i, 0, r.OnReadable(), func(_ struct{}, err error) { woken <- err }))
	}
	assert.LessOrEqual(t, runtime.NumGoroutine(), goroutines+1)
	assert.Equal(t, descriptors+2*pipes+1, openDescriptors(t), "one for each end, and the epoll")
	assert.Empty(t, woken)
	for _, w := range writers {
		send(t, blocking{w}, "x")
	}
	for range pipes {
		require.NoError(t, <-woken)
	}
	require.NoError(t, errors.Join(p.Close(), e.Shutdown(t.Context())))
	assert.Equal(t, descriptors, openDescriptors(t))
}

func TestClosedConnectionsLeaveNothing(t *testing.T) {
	p := newPoller(t)
	testkit.HeapStaysFlat(t, 3000, func() {
		r, w := registerPipe(t, p)
		require.NoError(t, errors.Join(r.Close(), w.Close()))
	})
}

func TestAPipeTellsEachEndThatTheOtherHasClosed(t *testing.T) {
	p := newPoller(t)
	r, w := registerPipe(t, p)
	assert.ErrorIs(t, w.CloseWrite(), errors.ErrUnsupported)
	assert.Nil(t, w.LocalAddr())
	fill(t, w)
	testkit.Idle(t, w.OnWritable())
	require.NoError(t, r.Close())
	_, err := blocking{w}.Write([]byte("x"))
	assert.ErrorIs(t, err, syscall.EPIPE)

	r, w = registerPipe(t, p)
	require.NoError(t, w.Close())
	assert.Empty(t, readAll(t, blocking{r}))
}

func TestDataBehindAnUrgentByteIsNotLeftWaiting(t *testing.T) {
	f := listen(t, false)
	client := f.dial()
	raw, err := client.SyscallConn()
	require.NoError(t, err)
	require.NoError(t, raw.Control(func(fd uintptr) { err = syscall.Sendto(int(fd), []byte("ab!"), syscall.MSG_OOB, nil) }))
	require.NoError(t, err)
	send(t, client, "cd")
	c, err := whenReady(f.listener.OnAcceptable(), f.listener.TryAccept) // so that one report covers all
	require.NoError(t, err)
	buffer := make([]byte, 16)
	n, err := io.ReadAtLeast(blocking{c}, buffer, 4)
	require.NoError(t, err)
	assert.Equal(t, "abcd", string(buffer[:n]))
}

func TestDataBehindPassedDescriptorsIsNotLeftWaiting(t *testing.T) {
	ends, err := syscall.Socketpair(syscall.AF_UNIX, syscall.SOCK_STREAM|syscall.SOCK_NONBLOCK, 0)
	require.NoError(t, err)
	defer func() { assert.NoError(t, syscall.Close(ends[1])) }()
	require.NoError(t, syscall.Sendmsg(ends[1], []byte("ab"), syscall.UnixRights(ends[1]), nil, 0))
	require.NoError(t, syscall.Sendmsg(ends[1], []byte("cd"), nil, nil, 0))
	c, err := newPoller(t).Register(os.NewFile(uintptr(ends[0]), "socket"))
	require.NoError(t, err)
	_, err = io.ReadAtLeast(blocking{c}, make([]byte, 16), 4)
	assert.NoError(t, err)
}

func TestTheEndOfAPipeIsNotLeftBehindItsLastData(t *testing.T) {
	r, w, err := os.Pipe()
	require.NoError(t, err)
	send(t, w, "last")
	require.NoError(t, w.Close())
	c, err := newPoller(t).Register(r)
	require.NoError(t, err)
	assert.Equal(t, "last", readAll(t, blocking{c}))
}

func TestALackOfDescriptorsIsAnErrorThatLosesNobody(t *testing.T) {
	f := listen(t, false)
	client := f.dial()
	restore := testkit.ExhaustDescriptors(t)
	_, err := whenReady(f.listener.OnAcceptable(), f.listener.TryAccept)
	assert.ErrorIs(t, err, syscall.EMFILE)
	_, err = f.poller.Register(client)
	assert.ErrorIs(t, err, syscall.EMFILE)

	restore()
	c, err := whenReady(f.listener.OnAcceptable(), f.listener.TryAccept)
	require.NoError(t, err)
	send(t, client, "patient")
	require.NoError(t, client.Close())
	assert.Equal(t, "patient", readAll(t, blocking{c}))
}

// An announcer gets the fallback, though its connections do not. It tells of each.
type announcer struct {
	net.Listener
	accepted chan struct{}
}

func (l announcer) Accept() (net.Conn, error) {
	c, err := l.Listener.Accept()
	if err == nil {
		l.accepted <- struct{}{}
	}
	return c, err
}

func TestTheFallbackKeepsAClientThatItHasNoDescriptorToRegister(t *testing.T) {
	plain, err := net.Listen("tcp", "127.0.0.1:0")
	require.NoError(t, err)
	f, accepted := fixture{T: t, poller: newPoller(t)}, make(chan struct{}, 1)
	f.listener, err = f.poller.Listen(announcer{plain, accepted})
	require.NoError(t, err)
	client := f.dial()
	<-accepted
	restore := testkit.ExhaustDescriptors(t)
	_, err = whenReady(f.listener.OnAcceptable(), f.listener.TryAccept)
	assert.ErrorIs(t, err, syscall.EMFILE)

	restore()
	c, err := f.listener.TryAccept()
	require.NoError(t, err)
	send(t, client, "patient")
	require.NoError(t, client.Close())
	assert.Equal(t, "patient", readAll(t, blocking{c}))
}

func TestAUnixListenerAcceptsAndRemovesItsFile(t *testing.T) {
	path, p := filepath.Join(t.TempDir(), "s"), newPoller(t)
	plain, err := net.Listen("unix", path)
	require.NoError(t, err)
	l, err := p.Listen(plain)
	require.NoError(t, err)
	client, err := net.Dial("unix", path)
	require.NoError(t, err)
	near, err := p.Register(client)
	require.NoError(t, err)
	far, err := whenReady(l.OnAcceptable(), l.TryAccept)
	require.NoError(t, err)
	assert.Equal(t, path, near.RemoteAddr().String())
	send(t, blocking{near}, "hello")
	require.NoError(t, errors.Join(near.Close(), l.Close()))
	assert.Equal(t, "hello", readAll(t, blocking{far}))
	assert.NoFileExists(t, path)
}

func TestWhatIsNotAStreamIsRefusedAndLeftOpen(t *testing.T) {
	file, err := os.Create(filepath.Join(t.TempDir(), "file"))
	require.NoError(t, err)
	messages, err := net.ListenUnixgram("unixgram", &net.UnixAddr{Name: filepath.Join(t.TempDir(), "s")})
	require.NoError(t, err)
	udp, err := net.ListenUDP("udp", &net.UDPAddr{IP: net.IPv4(127, 0, 0, 1)})
	require.NoError(t, err)
	for _, c := range []io.ReadWriteCloser{file, messages, udp} {
		_, err = newPoller(t).Register(c)
		assert.ErrorIs(t, err, errors.ErrUnsupported)
		assert.NoError(t, c.Close())
		_, err = newPoller(t).Register(c)
		assert.Error(t, err, "it is closed")
	}
}

func TestOneFreeDescriptorIsEnoughToAccept(t *testing.T) {
	var limit syscall.Rlimit
	require.NoError(t, syscall.Getrlimit(syscall.RLIMIT_NOFILE, &limit))
	f := listen(t, false)
	for range 3 { // the first is accepted in another way than the rest
		client := f.dial()
		lowestFree, err := syscall.Dup(0)
		require.NoError(t, errors.Join(err, syscall.Close(lowestFree)))
		require.NoError(t, syscall.Setrlimit(syscall.RLIMIT_NOFILE, &syscall.Rlimit{Cur: uint64(lowestFree) + 1, Max: limit.Max}))
		c, err := whenReady(f.listener.OnAcceptable(), f.listener.TryAccept)
		require.NoError(t, syscall.Setrlimit(syscall.RLIMIT_NOFILE, &limit))
		require.NoError(t, err)

		send(t, client, "hello")
		require.NoError(t, client.CloseWrite())
		assert.Equal(t, "hello", readAll(t, blocking{c}))
	}
}

func TestListenersThatShareASocketEachGiveUpOnAClientThatTheOtherTook(t *testing.T) {
	const clients = 200
	plain, err := net.ListenTCP("tcp", &net.TCPAddr{IP: net.IPv4(127, 0, 0, 1)})
	require.NoError(t, err)
	file, err := plain.File()
	require.NoError(t, err)
	twin, err := net.FileListener(file)
	require.NoError(t, errors.Join(err, file.Close()))
	f, listeners := fixture{T: t, poller: newPoller(t)}, make([]*spoll.Listener, 2)
	for i, l := range []net.Listener{plain, twin} {
		listeners[i], err = f.poller.Listen(l)
		require.NoError(t, err)
	}
	f.listener = listeners[0]
	for range clients {
		f.dial()
		errs := []error{sevent.ErrNotReady, sevent.ErrNotReady}
		for errs[0] != nil && errs[1] != nil { // until the client has arrived
			require.ErrorIs(t, errs[0], sevent.ErrNotReady)
			require.NoError(t, await(f.listener.OnAcceptable()))
			testkit.Parallel(len(listeners), func(i int) { _, errs[i] = listeners[i].TryAccept() })
		}
		require.ElementsMatch(t, []error{nil, sevent.ErrNotReady}, errs)
	}
}

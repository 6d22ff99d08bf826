package spoll_test

import (
	"errors"
	"io"
	"net"
	"os"
	"strconv"
	"syscall"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tandem/tandem/spoll"
)

// descriptorOf finds c's socket among those of this process.
func descriptorOf(t *testing.T, c *spoll.Conn) int {
	entries, err := os.ReadDir("/proc/self/fd")
	require.NoError(t, err)
	for _, entry := range entries {
		fd, _ := strconv.Atoi(entry.Name())
		peer, _ := syscall.Getpeername(fd)
		if a, ok := peer.(*syscall.SockaddrInet4); ok && a.Port == c.RemoteAddr().(*net.TCPAddr).Port {
			return fd
		}
	}
	require.FailNow(t, "no descriptor has the connection's peer")
	return -1
}

func TestAnAcceptedConnectionHasTheKeepAliveOfItsListener(t *testing.T) {
	for name, c := range map[string]struct {
		config  net.ListenConfig
		seconds int // before the first probe, or 0 for none
	}{
		"default": {net.ListenConfig{}, 15},
		"off":     {net.ListenConfig{KeepAlive: -1}, 0},
		"period":  {net.ListenConfig{KeepAlive: time.Minute}, 60},
		"config":  {net.ListenConfig{KeepAliveConfig: net.KeepAliveConfig{Enable: true, Idle: 7 * time.Second, Interval: 3 * time.Second, Count: 4}}, 7},
	} {
		t.Run(name, func(t *testing.T) {
			plain, err := c.config.Listen(t.Context(), "tcp", "127.0.0.1:0")
			require.NoError(t, err)
			f := fixture{T: t, poller: newPoller(t)}
			f.listener, err = f.poller.Listen(plain)
			require.NoError(t, err)
			for range 3 { // the first is accepted in another way than the rest
				conn, _ := f.connect()
				option := func(level, name int) int {
					v, err := syscall.GetsockoptInt(descriptorOf(t, conn), level, name)
					require.NoError(t, err)
					return v
				}
				assert.Equal(t, c.seconds, option(syscall.SOL_SOCKET, syscall.SO_KEEPALIVE)*option(syscall.IPPROTO_TCP, syscall.TCP_KEEPIDLE))
				assert.NotZero(t, option(syscall.IPPROTO_TCP, syscall.TCP_NODELAY))
				if keep := c.config.KeepAliveConfig; keep.Enable {
					assert.Equal(t, int(keep.Interval.Seconds()), option(syscall.IPPROTO_TCP, syscall.TCP_KEEPINTVL))
					assert.Equal(t, keep.Count, option(syscall.IPPROTO_TCP, syscall.TCP_KEEPCNT))
				}
			}
		})
	}
}

func registerLingering(t *testing.T, seconds int) (near, far *spoll.Conn) {
	f := listen(t, false)
	far, client := f.connect()
	require.NoError(t, client.SetLinger(seconds))
	near, err := f.poller.Register(client)
	require.NoError(t, err)
	return near, far
}

func TestCloseDoesNotLingerAndStillSendsAll(t *testing.T) {
	near, far := registerLingering(t, 60)
	written, closed := fill(t, near), make(chan error, 1)
	go func() { closed <- near.Close() }()
	select {
	case err := <-closed:
		assert.NoError(t, err)
	case <-time.After(10 * time.Second):
		assert.Fail(t, "Close waits for the peer to read")
	}
	assert.Equal(t, written, len(readAll(t, blocking{far})))
}

func TestCloseWithALingerOfZeroStillResets(t *testing.T) {
	near, far := registerLingering(t, 0)
	require.NoError(t, near.Close())
	_, err := io.ReadAll(blocking{far})
	assert.ErrorIs(t, err, syscall.ECONNRESET)
}

func TestEachPacketOfAPipeIsReported(t *testing.T) {
	var ends [2]int
	require.NoError(t, syscall.Pipe2(ends[:], syscall.O_DIRECT|syscall.O_NONBLOCK|syscall.O_CLOEXEC))
	w, packets := os.NewFile(uintptr(ends[1]), "w"), []string{"one", "two", "three"}
	for _, packet := range packets {
		send(t, w, packet)
	}
	r, err := newPoller(t).Register(os.NewFile(uintptr(ends[0]), "r"))
	require.NoError(t, err)
	for _, packet := range packets {
		buffer := make([]byte, 16)
		n, err := blocking{r}.Read(buffer)
		require.NoError(t, err)
		assert.Equal(t, packet, string(buffer[:n]))
	}
	assert.NoError(t, errors.Join(r.Close(), w.Close()))
}

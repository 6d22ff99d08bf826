//go:build linux || darwin || freebsd

package sched_test

import (
	"context"
	"io"
	"net"
	"os"
	"syscall"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tandem/tandem/internal/check/testkit"
	"github.com/tandem/tandem/sched"
	"github.com/tandem/tandem/sevent"
)

// pending starts a wait, which must not be over yet, and returns its result to come.
func pending[T any](t *testing.T, ev sevent.Event[T]) <-chan error {
	e, outcome := start(t, options{}), make(chan error, 1)
	require.NoError(t, sched.When(t.Context(), e, 0, 0, ev, func(_ T, err error) { outcome <- err }))
	require.Equal(t, 1, e.Stats().Waiting)
	return outcome
}

func TestASignalIsKeptUntilItIsTaken(t *testing.T) {
	ctx, stop := context.WithCancel(t.Context())
	signals := sched.Signal(ctx, syscall.SIGUSR1)
	require.NoError(t, syscall.Kill(os.Getpid(), syscall.SIGUSR1))
	s, err := signals.Sync(t.Context())
	require.NoError(t, err)
	assert.Equal(t, syscall.SIGUSR1, s)
	outcome := pending(t, signals)
	stop()
	assert.ErrorIs(t, <-outcome, context.Canceled)
}

func TestAConnectionBecomesReadable(t *testing.T) {
	listener, err := net.ListenTCP("tcp", &net.TCPAddr{IP: net.IPv4(127, 0, 0, 1)})
	require.NoError(t, err)
	defer func() { assert.NoError(t, listener.Close()) }()
	client, err := net.Dial("tcp", listener.Addr().String())
	require.NoError(t, err)
	defer func() { assert.NoError(t, client.Close()) }()
	server, err := listener.AcceptTCP()
	require.NoError(t, err)

	readable := sched.Readable(server)
	testkit.Idle(t, readable)
	outcome := pending(t, readable)
	_, err = client.Write([]byte("x"))
	require.NoError(t, err)
	require.NoError(t, <-outcome)
	_, err = readable.Poll()
	require.NoError(t, err, "it stays ready until the data is read")
	_, err = server.Read(make([]byte, 1))
	require.NoError(t, err, "the abandoned wait left no deadline")

	outcome = pending(t, readable)
	require.NoError(t, server.Close())
	assert.ErrorIs(t, <-outcome, net.ErrClosed)
}

func TestAFullPipeBecomesWritable(t *testing.T) {
	r, w, err := os.Pipe()
	require.NoError(t, err)
	written := fillPipe(t, w)
	outcome := pending(t, sched.Writable(w))
	_, err = io.CopyN(io.Discard, r, written)
	require.NoError(t, err)
	assert.NoError(t, <-outcome)
	assert.NoError(t, r.Close())
	assert.NoError(t, w.Close())
}

//go:build linux || darwin || freebsd

package sched

import (
	"io"
	"os"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// From outside, the checks between the pauses would hide a watch that never reports.
func TestRoomEndsAPause(t *testing.T) {
	r, w, err := os.Pipe()
	require.NoError(t, err)
	defer func() { _, _ = r.Close(), w.Close() }()
	require.NoError(t, w.SetWriteDeadline(time.Now().Add(20*time.Millisecond)))
	written, err := w.Write(make([]byte, 4<<20))
	require.ErrorIs(t, err, os.ErrDeadlineExceeded)
	raw, err := w.SyscallConn()
	require.NoError(t, err)
	var watch *os.File
	require.NoError(t, raw.Control(func(fd uintptr) { watch = watchRoom(int(fd)) }))
	defer func() { assert.NoError(t, watch.Close()) }()

	ended := make(chan struct{})
	go func() { pauseUntilRoom(watch, 30*time.Second); close(ended) }()
	select {
	case <-ended:
		require.Fail(t, "the pause ended with no room")
	case <-time.After(20 * time.Millisecond):
	}
	_, err = io.CopyN(io.Discard, r, int64(written))
	require.NoError(t, err)
	select {
	case <-ended:
	case <-time.After(10 * time.Second):
		assert.Fail(t, "the pause goes on though there is room")
	}
}

package sched_test

import (
	"syscall"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tandem/tandem/sched"
	"github.com/tandem/tandem/sevent"
)

// If the wait held the connection open, the peer would learn of the close late, and a linger
// would hold up the wait in place of Close.
func TestAWritableDoesNotKeepItsConnectionOpen(t *testing.T) {
	r, w := osPipe(t)
	fillPipe(t, w)
	outcome := pending(t, sched.Writable(w))
	_, err := sevent.Timeout(sched.Writable(w), 50*time.Millisecond).Sync(t.Context())
	require.ErrorIs(t, err, sevent.ErrTimeout)
	require.NoError(t, w.Close())

	raw, err := r.SyscallConn()
	require.NoError(t, err)
	require.NoError(t, raw.Control(func(fd uintptr) {
		for n := 1; n > 0; {
			n, err = syscall.Read(int(fd), make([]byte, 1<<16))
		}
	}))
	assert.NoError(t, err, "the end must follow the data at once")
	assert.ErrorContains(t, <-outcome, "closed")
}

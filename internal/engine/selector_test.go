package engine

import (
	"testing"
	"testing/synctest"

	"github.com/stretchr/testify/require"
)

func TestAnEarlyAlarmDoesNotRingTheBellOfACancelledWait(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s, done := new(sleeper).init(), make(chan struct{})
		close(done)
		s.state.Store(armed)
		require.False(t, s.park(done))
		s.forget()
		s.ring() // on a nil bell it would block, which fails the bubble
	})
}

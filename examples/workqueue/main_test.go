package main

import (
	"context"
	"io"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestRepeatsAreMergedAndTheRestIsServedAtTheRate(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var out strings.Builder
		start := time.Now()
		require.NoError(t, run(t.Context(), &out))
		assert.Equal(t, "reconciled web\nreconciled db\nbacklog: 1\nreconciled cache\n", out.String())
		assert.Equal(t, 200*time.Millisecond, time.Since(start))
	})
}

func TestCancellationEndsTheWorker(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		ctx, cancel := context.WithTimeout(t.Context(), 75*time.Millisecond)
		defer cancel()
		assert.ErrorIs(t, run(ctx, io.Discard), context.DeadlineExceeded)
	})
}

//go:build !race && !stmdebug

// Under the race detector, sync.Pool drops objects on purpose.

package schan_test

import (
	"context"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/tandem/tandem/schan"
)

func TestAPlainRoundTripAllocatesNothing(t *testing.T) {
	var there, back schan.Chan[int]
	ctx := context.Background()
	defer there.Close()
	go func() {
		for v, err := there.Recv(ctx); err == nil; v, err = there.Recv(ctx) {
			_ = back.Send(ctx, v)
		}
	}()
	assert.Zero(t, testing.AllocsPerRun(1000, func() {
		_ = there.Send(ctx, 1000)
		_, _ = back.Recv(ctx)
	}))
}

func TestARoundTripUnderACancellableContextAllocatesTwice(t *testing.T) {
	var there, back schan.Chan[int]
	ctx := t.Context()
	go func() {
		for v, err := there.Recv(ctx); err == nil; v, err = there.Recv(ctx) {
			_ = back.Send(ctx, v)
		}
	}()
	assert.InDelta(t, 2, testing.AllocsPerRun(1000, func() {
		_ = there.Send(ctx, 1000)
		_, _ = back.Recv(ctx)
	}), 0)
}

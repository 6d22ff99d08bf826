package main

import (
	"io"
	"sync"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tandem/tandem/stmtest"
)

func TestEveryAuditAddsUpUnderManySchedules(t *testing.T) {
	f := stmtest.Find(t, stmtest.Options{Schedules: 100}, func(t testing.TB) {
		a, b, c := new(account), new(account), new(account)
		a.balance.Store(10)
		var wg sync.WaitGroup
		wg.Go(func() { assert.NoError(t, transfer(t.Context(), b, c, 6)) })
		wg.Go(func() { assert.NoError(t, transfer(t.Context(), a, b, 9)) })
		wg.Go(func() { assert.Equal(t, 10, audit(io.Discard, a, b, c)) })
		wg.Wait()
		assert.Equal(t, 6, c.balance.Load())
	})
	require.Nil(t, f, "%v", f)
}

package main

import (
	"sync"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tandem/tandem/stm"
	"github.com/tandem/tandem/stmtest"
)

func TestStreamsShareTheWindowUnderManySchedules(t *testing.T) {
	f := stmtest.Find(t, stmtest.Options{Schedules: 100}, func(t testing.TB) {
		c := new(connection)
		c.window.Store(3)
		var wg sync.WaitGroup
		for range 2 {
			wg.Go(func() {
				s, sent := &stream{connection: c}, ""
				s.credit.Store(2)
				assert.NoError(t, s.write(t.Context(), "hello", func(frame string) {
					sent += frame
					assert.GreaterOrEqual(t, c.window.Load(), 0)
					wg.Go(func() { stm.Atomically(func(tx *stm.Tx) { s.grant(tx, len(frame)) }) })
				}))
				assert.Equal(t, "hello", sent)
			})
		}
		wg.Wait()
		assert.Equal(t, 3, c.window.Load())
	})
	require.Nil(t, f, "%v", f)
}

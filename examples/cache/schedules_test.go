package main

import (
	"sync"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tandem/tandem/stmtest"
)

func TestNoLookUpIsLostUnderManySchedules(t *testing.T) {
	f := stmtest.Find(t, stmtest.Options{Schedules: 100}, func(t testing.TB) {
		for _, c := range []cache{newTwin(1), newCounterTwin(1)} {
			var wg sync.WaitGroup
			for range 3 {
				wg.Go(func() { c.get(0, true, func() {}) })
			}
			wg.Wait()
			assert.Equal(t, 3, c.lookUps())
			assert.Equal(t, 3, c.get(0, false, nil))
		}
	})
	require.Nil(t, f, "%v", f)
}

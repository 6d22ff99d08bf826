package fileserver

import (
	"sync"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tandem/tandem/stm"
	"github.com/tandem/tandem/stmtest"
)

func TestTheCacheKeepsToItsCapacityUnderManySchedules(t *testing.T) {
	f := stmtest.Find(t, stmtest.Options{Schedules: 100}, func(t testing.TB) {
		c := &cache{capacity: 2 * (entryOverhead + 1)}
		var wg sync.WaitGroup
		for _, name := range []string{"a", "b", "c", "a"} {
			wg.Go(func() {
				e := new(entry)
				c.put(name, e)
				e.used.Store(true)
			})
		}
		wg.Wait()
		assert.Equal(t, c.capacity, c.size.Load())
		assert.Equal(t, 2, stm.Eval(c.entries.Len))
		assert.Equal(t, 2, stm.Eval(c.order.Len))
	})
	require.Nil(t, f, "%v", f)
}

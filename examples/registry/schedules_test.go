package main

import (
	"context"
	"sync"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tandem/tandem/stm"
	"github.com/tandem/tandem/stmtest"
)

func TestAnAddressHasOneHolderUnderManySchedules(t *testing.T) {
	f := stmtest.Find(t, stmtest.Options{Schedules: 100}, func(t testing.TB) {
		r := newRegistry(defaultLimits)
		var wg sync.WaitGroup
		for _, id := range []string{"a", "b", "c"} {
			wg.Go(func() {
				_, _ = stm.EvalContext(context.Background(), func(tx *stm.Tx) (instance, error) { return r.put(tx, instance{ID: id, Address: "one"}) })
			})
		}
		wg.Wait()
		stm.Snapshot(func(tx *stm.Tx) {
			holder, _ := r.byAddress.Get(tx, "one")
			feed, _ := r.changes(tx, 0, 10)
			assert.Equal(t, []change{{Revision: 1, Instance: holder}}, feed)
			assert.Equal(t, 1, r.instances.Len(tx))
		})
	})
	require.Nil(t, f, "%v", f)
}

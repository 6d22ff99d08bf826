package main

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tandem/tandem/stmtest"
)

func TestSantaMeetsWholeGroupsUnderManySchedules(t *testing.T) {
	f := stmtest.Find(t, stmtest.Options{Schedules: 100}, func(t testing.TB) {
		var w workshop
		for id := range team {
			go func() { _ = w.stable.Send(t.Context(), id) }()
		}
		for range huddle + 1 { // one elf is left until the context ends
			go func() { _ = w.door.Send(t.Context(), 0) }()
		}
		first, _ := w.wakeUp().Sync(t.Context())
		second, _ := w.wakeUp().Sync(t.Context())
		assert.ElementsMatch(t, []string{"deliver toys with reindeer [0 1 2 3 4 5 6 7 8]", "meet elves [0 0 0]"}, []string{first, second})
	})
	require.Nil(t, f, "%v", f)
}

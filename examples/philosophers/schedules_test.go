package main

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tandem/tandem/stmtest"
	"github.com/tandem/tandem/tvar"
)

func TestNeighboursNeverEatTogetherUnderManySchedules(t *testing.T) {
	f := stmtest.Find(t, stmtest.Options{Schedules: 100}, func(t testing.TB) {
		var eating tvar.Var[int] // of three, any two are neighbours
		assert.NoError(t, dine(t.Context(), 3, 2, func(int) {
			assert.Equal(t, 1, eating.Update(func(n int) int { return n + 1 }))
			eating.Update(func(n int) int { return n - 1 })
		}))
	})
	require.Nil(t, f, "%v", f)
}

//go:build stmdebug

package stm_test

import (
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/tandem/tandem/internal/check/testkit"
	"github.com/tandem/tandem/stm"
	"github.com/tandem/tandem/tvar"
)

func TestDebugCatchesAViewInABodyAndLeavesNothingOpen(t *testing.T) {
	var v tvar.Var[*testkit.Blob]
	view, released := viewOfABlob(&v)
	for _, nested := range []func(){func() { stm.OpenSnapshot() }, func() { seenIn(view, &v) }} {
		testkit.Misuse(t, "stm", "nested", func() { stm.Atomically(func(*stm.Tx) { nested() }) })
	}
	runs := 0
	view.Read(func(*stm.Tx) { runs++ })
	assert.Equal(t, 1, runs)
	view.Close()
	assert.True(t, released())
}

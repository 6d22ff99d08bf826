package main

import (
	"os/exec"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tandem/tandem/bench"
)

func TestEveryPeerPassesItsChecks(t *testing.T) {
	var out strings.Builder
	require.NoError(t, run(t.Context(), bench.Options{Rounds: 1, Duration: time.Millisecond}, &out))
	assert.Equal(t, len(anacrolix), strings.Count(out.String(), "anacrolix/stm"))
	if _, err := exec.LookPath("ghc"); err == nil {
		assert.Equal(t, len(anacrolix), strings.Count(out.String(), "GHC"))
	}
}

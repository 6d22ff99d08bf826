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

func TestEveryTablePassesItsChecks(t *testing.T) {
	const rows = 1000
	var out strings.Builder
	require.NoError(t, runTables(t.Context(), bench.Options{Rounds: 1, Duration: time.Millisecond}, rows, &out))
	for _, peer := range stores[1:] {
		assert.Equal(t, len(tableWorkloads(rows)), strings.Count(out.String(), peer.name))
	}
}

func TestEveryStoreMovesARowInBothIndexes(t *testing.T) {
	for _, peer := range stores {
		s, moved := filled(peer.open(), 200), row{ID: 7, Owner: 2, Due: 160, Weight: 1000}
		s.put(moved)
		got, _ := s.get(7)
		assert.Equal(t, moved, got, peer.name)
		assert.Equal(t, []uint64{50, 1049}, []uint64{s.weigh(0), s.weigh(150)}, peer.name)
		var weights []uint64
		for _, q := range []query{{byOwner: true}, {byOwner: true, owner: 2}, {to: 10}, {from: 160, to: 161}} {
			s.await(t.Context(), q, func(weight uint64) bool { weights = append(weights, weight); return true })
		}
		assert.Equal(t, []uint64{49, 1050, 9, 1001}, weights, peer.name)
	}
}

package workloads

import (
	"errors"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tandem/tandem/stm"
)

// routedAcross lays a net along row 2 of a small board, past a wall of tracks that
// hangs from the top edge down so many rows.
func routedAcross(wall int) (*board, []net) {
	b := newBoard(minSide)
	nets := []net{{from: 2 * minSide, to: 2*minSide + 8}}
	b.plain[nets[0].from], b.plain[nets[0].to] = pad, pad
	for row := range wall {
		b.plain[row*minSide+4] = 1
	}
	newRouter(b, nets).reroute(unguarded)
	return b, nets
}

func TestATrackCrossesAnotherOnlyToSaveALongDetour(t *testing.T) {
	for wall, cells := range map[int]int{0: 7, 3: 9, 10: 7} {
		_, nets := routedAcross(wall)
		assert.Len(t, nets[0].track, cells, "past a wall of %d", wall)
	}
}

func TestTheRoutersCheckNoticesABadTrack(t *testing.T) {
	for want, spoil := range map[string]func(*board, *net){
		"is broken":       func(_ *board, n *net) { n.track = n.track[1:] },
		"over the pad":    func(_ *board, n *net) { n.track = append(n.track, n.from, n.from+1) },
		"counts 2 tracks": func(b *board, n *net) { b.add(nil, n.track, 1) },
	} {
		b, nets := routedAcross(0)
		require.NoError(t, checkTracks(nil, b, nets))
		spoil(b, &nets[0])
		assert.ErrorContains(t, checkTracks(nil, b, nets), want)
	}
}

func TestTheRoutersCheckNoticesALostTransaction(t *testing.T) {
	p := Params{Goroutines: 2, Variables: 4096}
	var outcome error
	trial := routing(p, func(operation func(*stm.Tx)) {
		_ = stm.AtomicallyContext(t.Context(), func(tx *stm.Tx) error { operation(tx); return outcome })
	}, true)
	w := NewWorker(1, p)
	trial.Run(w, 50)
	require.NoError(t, trial.Check(50))
	outcome = errors.New("lost")
	trial.Run(w, 25)
	assert.ErrorContains(t, trial.Check(75), "track")
}

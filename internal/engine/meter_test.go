package engine

import (
	"sync"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// blameSink keeps what is blamed, for a test with one transaction.
type blameSink struct {
	cells   []*Cell
	samples []Sample
}

func (*blameSink) Committed(int, int, int64) {}
func (*blameSink) Waited([]*Cell, Sample)    {}

func (s *blameSink) Conflicted(c *Cell, sample Sample) {
	s.cells, s.samples = append(s.cells, c), append(s.samples, sample)
}

func TestGivingWayIsTimeLostOverTheClaimedCellAndNoConflict(t *testing.T) {
	var before, claimed, after Var[int]
	claimant := withoutCore(&claimed)
	changesUntilClaimed(&claimed)
	probe, sink := new(Probe), new(blameSink)
	probe.Init(sink, 0)
	ActiveProbe.Store(probe)
	defer ActiveProbe.Store(nil)

	var writer sync.WaitGroup
	writer.Go(func() {
		Atomically(func(tx *Tx) {
			before.Set(tx, -1)
			claimed.Set(tx, -1)
			after.Set(tx, -1)
		})
	})
	awaitGivingWay(t)
	claimant.sleeper.leaveQueues()
	writer.Wait()

	require.Len(t, sink.cells, 1)
	assert.Same(t, &claimed.cell, sink.cells[0])
	assert.Positive(t, sink.samples[0].Time)
	assert.Zero(t, sink.samples[0].Count)
	assert.Zero(t, probe.Count(Conflicts))
}

func TestACallMayBeginJustAsTheProfilerStops(t *testing.T) {
	var m meter
	m.beginSlow()
	assert.Zero(t, m)
}

//go:build stmexplore

package engine

import "github.com/tandem/tandem/internal/prim"

// ResetGlobals lets every explored schedule start from the same state.
func ResetGlobals() {
	clock.now, clock.keepBelow = prim.Uint64{}, prim.Uint64{}
	snapshots = openSnapshots{}
	turn = Cell{}
	epoch.Store(0)
	contention.mu, contention.queues, contention.holders, contention.calls = prim.Mutex{}, nil, nil, nil
	yielders, txPool = prim.Mutex{}, prim.Pool{New: makeTx}
	spareLogs, spareReadLogs, spareUndoLogs = spareTables[entry]{}, spareTables[*Cell]{}, spareTables[undoEntry]{}
}

// Doom ends the run as a conflict would, but without the steps of a rival.
func (tx *Tx) Doom() { tx.conflict(nil) }

// IsReserved lets a planted bug tell a reservation from a commit.
func (c *Cell) IsReserved() bool { return c.isReserved() }

// Claims returns how many starving waiters have a claim on c.
func (c *Cell) Claims() int {
	if q := c.queue.Load(); q != nil && q.courtesy != nil {
		return q.courtesy.claims
	}
	return 0
}

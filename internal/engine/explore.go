//go:build stmexplore

package engine

import "github.com/tandem/tandem/internal/prim"

// ResetGlobals lets every explored schedule start from the same state.
func ResetGlobals() {
	clock.now, clock.keepBelow = prim.Uint64{}, prim.Uint64{}
	snapshots = openSnapshots{}
	turn = Cell{}
	epoch.Store(0)
	yielders, txPool = prim.Mutex{}, prim.Pool{New: makeTx}
	spareLogs, spareReadLogs, spareUndoLogs = spareTables[entry]{}, spareTables[*Cell]{}, spareTables[undoEntry]{}
}

// IsReserved lets a planted bug tell a reservation from a commit.
func (c *Cell) IsReserved() bool { return c.isReserved() }

// IsClaimed reports whether a writer of c would have to wait for a starving waiter.
func (c *Cell) IsClaimed() bool { return c.claim() != nil }

// HasHistory reports whether c keeps anything for snapshots.
func (c *Cell) HasHistory() bool { return c.history.Load() != nil }

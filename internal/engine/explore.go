//go:build stmexplore

package engine

import "github.com/tandem/tandem/internal/prim"

// ResetGlobals lets every explored schedule start from the same state.
func ResetGlobals() {
	clock.now, openSnapshots = prim.Uint64{}, prim.Pointer[snapshotList]{}
	turn.mu, turn.held, turn.queue = prim.Mutex{}, false, nil
	yielders, txPool = prim.Mutex{}, prim.Pool{New: makeTx}
}

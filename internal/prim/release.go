//go:build !amd64 || race || purego || stmexplore

package prim

// StoreRelease is x.Store(v), for callers that need only this much: whoever
// sees v also sees all that the caller did before.
func StoreRelease(x *Uint64, v uint64) { x.Store(v) }

// StoreReleaseBoth is StoreRelease(x, v) and then StoreRelease(y, w).
func StoreReleaseBoth(x *Uint64, v uint64, y *Uint64, w uint64) { x.Store(v); y.Store(w) }

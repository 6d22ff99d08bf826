//go:build !amd64 || race || purego || stmexplore

package prim

// StoreRelease is x.Store(v), for callers that need only this much: whoever
// sees v also sees all that the caller did before.
func StoreRelease(x *Uint64, v uint64) { x.Store(v) }

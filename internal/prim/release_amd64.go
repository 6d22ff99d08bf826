//go:build !race && !purego && !stmexplore

package prim

// StoreRelease is x.Store(v), except that the caller's later loads may overtake
// it. Whoever sees v still sees all that the caller did before.
//
// On amd64 every plain store has that order, and sync/atomic pays for the
// stronger one with a locked instruction. The store is in assembly so that the
// compiler can move nothing across it.
//
//go:noescape
func StoreRelease(x *Uint64, v uint64)

// StoreReleaseBoth is StoreRelease(x, v) and then StoreRelease(y, w), in one call.
//
//go:noescape
func StoreReleaseBoth(x *Uint64, v uint64, y *Uint64, w uint64)

// Package prim names every primitive through which the engine's goroutines
// affect each other. Normally they are the standard library's, at no cost.
// The stmexplore build swaps in versions that a deterministic scheduler drives.
package prim

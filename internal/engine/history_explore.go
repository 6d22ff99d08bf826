//go:build stmexplore

package engine

// HasHistory reports whether c keeps anything for snapshots.
func (c *Cell) HasHistory() bool { return c.history.Load() != nil }

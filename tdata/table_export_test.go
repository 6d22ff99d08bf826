package tdata

import "testing"

// UseSmallNodes has the tables that a test makes split and merge after a few changes.
func UseSmallNodes(t *testing.T) {
	usual := tableNodes
	tableNodes.MaxLeaf, tableNodes.MaxChildren = 4, 4
	t.Cleanup(func() { tableNodes = usual })
}

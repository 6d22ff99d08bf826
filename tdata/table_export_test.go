package tdata

import (
	"testing"

	"github.com/tandem/tandem/tdata/internal/btree"
)

// UseSmallNodes has the tables that a test makes split and merge after a few changes.
func UseSmallNodes(t *testing.T) {
	tableNodes = btree.Options{MaxLeaf: 4, MaxChildren: 4}
	t.Cleanup(func() { tableNodes = btree.Options{} })
}

package btree

import (
	"sync/atomic"

	"github.com/tandem/tandem/stm"
	"github.com/tandem/tandem/tvar"
)

// A slot is the variable of a node. Write it only by [Tree.set].
type slot[K, V any] struct {
	tvar.Var[*node[K, V]]

	// writes counts the calls of set, committed or not. While it stays the same, a scan
	// knows that its loop has not written the slot, and need not read it again. It must
	// see only the writes of its own transaction, which it does by program order. Any
	// other costs it a read. Scans rely on it only in the root, and under QuickScans, so it
	// is not kept elsewhere.
	writes atomic.Uint64
}

// set stores n in a slot of t.
func (t *Tree[K, V, O]) set(tx *stm.Tx, at *slot[K, V], n *node[K, V]) {
	at.Set(tx, n)
	if t.Options.QuickScans || at == &t.root {
		at.writes.Add(1) //stmvet:ignore to count too many is harmless
	}
}

// newSlot fills the variable by a write. What tvar.New puts in counts as older than
// every snapshot, so each that is open would keep n when the variable changes.
func (t *Tree[K, V, O]) newSlot(tx *stm.Tx, n *node[K, V]) *slot[K, V] {
	s := new(slot[K, V])
	t.set(tx, s, n)
	return s
}

package btree

import (
	"sync/atomic"

	"github.com/tandem/tandem/stm"
	"github.com/tandem/tandem/tvar"
)

// A slot is the variable of a node. Write it only by set.
type slot[K, V any] struct {
	tvar.Var[*node[K, V]]

	// writes counts the calls of set, committed or not. While it stays the same, a scan
	// knows that its loop has not written the slot, and need not read it again. It must
	// see only the writes of its own transaction, which it does by program order. Any
	// other costs it a read.
	writes atomic.Uint64
}

func (s *slot[K, V]) set(tx *stm.Tx, n *node[K, V]) {
	s.Set(tx, n)
	s.writes.Add(1) //stmvet:ignore to count too many is harmless
}

// newSlot fills the variable by a write. What tvar.New puts in counts as older than
// every snapshot, so each that is open would keep n when the variable changes.
func newSlot[K, V any](tx *stm.Tx, n *node[K, V]) *slot[K, V] {
	s := new(slot[K, V])
	s.set(tx, n)
	return s
}

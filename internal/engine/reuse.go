package engine

import "github.com/tandem/tandem/internal/prim"

var txPool = prim.Pool{New: makeTx}

func newTx() *Tx { return txPool.Get().(*Tx) }

// recycle needs a transaction that has been reset.
func (tx *Tx) recycle() {
	if !debugging { // there, a stale Tx must stay recognisably stale
		txPool.Put(tx)
	}
}

package tdata

import (
	"github.com/tandem/tandem/stm"
	"github.com/tandem/tandem/tvar"
)

// relink spares the readers of a link that stays as it is a conflict.
func relink[N any](tx *stm.Tx, link *tvar.Var[*N], n *N) {
	if link.Get(tx) != n {
		link.Set(tx, n)
	}
}

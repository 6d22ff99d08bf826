package tdata

import (
	"github.com/tandem/tandem/stm"
	"github.com/tandem/tandem/tvar"
)

// tallyBits gives 64 parts, so two inserts meet in one less than 2% of the time.
const tallyBits = 6

// A tally counts a structure's items in parts, so that inserts do not all fight
// over one variable.
type tally [1 << tallyBits]tvar.Var[int]

// add counts n in the part that the top bits of a random key pick.
func (t *tally) add(tx *stm.Tx, key uint64, n int) {
	part := &t[key>>(64-tallyBits)]
	part.Set(tx, part.Get(tx)+n)
}

func (t *tally) sum(tx *stm.Tx) (n int) {
	for i := range t {
		n += t[i].Get(tx)
	}
	return n
}

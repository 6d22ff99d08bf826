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

// maxFew is the most that a lazyTally counts in one number.
const maxFew = 8

// A lazyTally is one number for as long as that is small, since a tally takes 2.5 KB.
type lazyTally struct {
	few  tvar.Var[int]
	many tvar.Var[*tally] // counts the changes since it was made
}

func (t *lazyTally) add(tx *stm.Tx, key uint64, n int) {
	if many := t.many.Get(tx); many != nil {
		many.add(tx, key, n)
		return
	}
	few := t.few.Get(tx) + n
	if t.few.Set(tx, few); few > maxFew {
		t.many.Set(tx, new(tally))
	}
}

func (t *lazyTally) sum(tx *stm.Tx) int {
	if many := t.many.Get(tx); many != nil {
		return t.few.Get(tx) + many.sum(tx)
	}
	return t.few.Get(tx)
}

// Package striped counts a structure's items in parts, so that inserts do not all
// conflict over one variable.
package striped

import (
	"github.com/tandem/tandem/stm"
	"github.com/tandem/tandem/tvar"
)

// Bits gives 64 parts, so two inserts meet in one less than 2% of the time.
const Bits = 6

// A Count is a sum of parts. It takes 2.5 KB.
type Count [1 << Bits]tvar.Var[int]

// Add counts n in the part that the top bits of a random key pick.
func (t *Count) Add(tx *stm.Tx, key uint64, n int) {
	part := &t[key>>(64-Bits)]
	part.Set(tx, part.Get(tx)+n)
}

// Sum reads every part.
func (t *Count) Sum(tx *stm.Tx) (n int) {
	for i := range t {
		n += t[i].Get(tx)
	}
	return n
}

package tdata

import (
	"github.com/tandem/tandem/stm"
	"github.com/tandem/tandem/tdata/internal/striped"
)

const tallyBits = striped.Bits

// A tally counts the keys of a hash map.
type tally struct{ parts striped.Count }

func (t *tally) add(tx *stm.Tx, key uint64, n int) { t.parts.Add(tx, key, n) }
func (t *tally) sum(tx *stm.Tx) int                { return t.parts.Sum(tx) }

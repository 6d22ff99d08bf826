package tdata

import (
	"reflect"

	"github.com/tandem/tandem/stm"
	"github.com/tandem/tandem/tvar"
)

// counterBits gives 64 parts, so two adds meet in one less than 2% of the time.
const counterBits = 6

// A Counter is a sum that many transactions can add to at once. It takes 4 KB.
//
// Add costs O(1), and two adds conflict only if they fall on the same one of 64
// parts. Get reads all the parts, and so conflicts with every add; use it in
// stm.Snapshot to look without delaying anybody. Nothing here blocks.
type Counter struct {
	parts [1 << counterBits]struct {
		tvar.Var[int]
		_ [24]byte // which with a variable's 40 makes a cache line
	}
}

// Add adds n, which may be negative.
func (c *Counter) Add(tx *stm.Tx, n int) {
	// Any part would be correct. Transactions that run at once have different
	// addresses, and a core tends to reuse its own, so a part stays in one cache.
	const goldenRatio = 0x9E3779B97F4A7C15
	part := &c.parts[uint64(reflect.ValueOf(tx).Pointer())*goldenRatio>>(64-counterBits)]
	part.Set(tx, part.Get(tx)+n)
}

// Get returns the sum.
func (c *Counter) Get(tx *stm.Tx) (sum int) {
	for i := range c.parts {
		sum += c.parts[i].Get(tx)
	}
	return sum
}

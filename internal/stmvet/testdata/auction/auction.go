package auction

import (
	"log"
	"slices"
	"time"

	"github.com/tandem/tandem/retry"
	"github.com/tandem/tandem/stm"
	"github.com/tandem/tandem/tvar"
)

var bids tvar.Var[[]int]

func audit(bid int) { log.Print("bid ", bid) }
func rank(s []int)  { slices.Sort(s) }

func Close() int {
	return stm.Eval(func(tx *stm.Tx) int {
		retry.Until(tx, time.Now().Add(time.Minute))
		s := bids.Get(tx)
		rank(s)
		audit(s[len(s)-1])
		return s[len(s)-1]
	})
}

func Withdraw() (ok bool) {
	stm.Atomically(func(tx *stm.Tx) {
		if s := bids.Get(tx); len(s) > 0 {
			bids.Set(tx, s[1:])
			ok = true
		}
	})
	return ok
}

func CloseRight() int {
	deadline := time.Now().Add(time.Minute)
	return stm.Eval(func(tx *stm.Tx) int {
		retry.Until(tx, deadline)
		s := slices.Clone(bids.Get(tx))
		rank(s)
		tx.OnCommit(func() { audit(s[len(s)-1]) })
		return s[len(s)-1]
	})
}

func WithdrawRight() (ok bool) {
	stm.Atomically(func(tx *stm.Tx) {
		s := bids.Get(tx)
		if ok = len(s) > 0; ok {
			bids.Set(tx, s[1:])
		}
	})
	return ok
}

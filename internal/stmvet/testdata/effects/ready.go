package effects

import (
	"github.com/tandem/tandem/retry"
	"github.com/tandem/tandem/stm"
	"github.com/tandem/tandem/tdata"
)

func readyInside(*stm.Tx) {
	retry.Ready(func(*stm.Tx) {}) // want `^retry.Ready starts a transaction inside another`
}

func ready(q *tdata.Queue[int]) {
	retry.Ready(func(tx *stm.Tx) { q.Take(tx) })
	retry.Ready(func(*stm.Tx) { note() }) // want `^effects.note `
}

package tdata

import (
	"errors"

	"github.com/tandem/tandem/retry"
	"github.com/tandem/tandem/stm"
	"github.com/tandem/tandem/tvar"
)

// ErrClosed is the error of a Put after Close, and of a Take or a Peek once a
// closed structure has handed out all that it held.
var ErrClosed = errors.New("tdata: closed")

// blockingResult turns the result of a Try call into that of its blocking form.
func blockingResult(tx *stm.Tx, succeeded bool, closed *tvar.Var[bool]) error {
	if succeeded {
		return nil
	}
	retry.Unless(tx, closed.Get(tx))
	return ErrClosed
}

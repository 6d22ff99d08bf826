package engine

import (
	"errors"
	"slices"
)

// A body ends without a commit in two ways: it blocks, or it fails.

// RetryUnless abandons the innermost branch or, outside any, blocks the transaction.
func (tx *Tx) RetryUnless(ready bool) {
	if tx.BlockUnless(ready) {
		panic(Unwinding{})
	}
}

// BlockUnless is RetryUnless for a body that returns at once when the result is
// true, and so saves the unwinding.
func (tx *Tx) BlockUnless(ready bool) bool {
	tx.CheckLive()
	if ready {
		return false
	}
	if tx.mode == snapshotting {
		panic("stm: retry in a Snapshot, whose state never changes; use stm.Atomically to wait")
	}
	tx.mode = blocked
	return true
}

var errLater = errors.New("retry: the transaction is blocked by Later; return this error from the body or the branch")

// Later blocks as BlockUnless does, and returns an error for the body to return.
func (tx *Tx) Later() error {
	tx.BlockUnless(false)
	return errLater
}

// CanWake reports whether anything that the run has noted could end a wait.
func (tx *Tx) CanWake() bool {
	if x := tx.extras; x != nil && (len(x.outside.contexts) > 0 || !x.outside.deadline.IsZero()) {
		return true
	}
	return len(tx.reads.list) > 0 || slices.ContainsFunc(tx.log.list, func(e entry) bool { return e.version != unread })
}

// Fail makes err, unless it is nil, the result of the run or the branch, whose
// body must then return. One that is blocked stays so.
func (tx *Tx) Fail(err error) {
	if err != nil && !tx.Unwinding() {
		tx.failSlow(err)
	}
}

func (tx *Tx) failSlow(err error) {
	if wrapsLater(err) {
		panic("retry: the error of Later was returned after its branch had ended, or by a later run; return it at once and keep it in no outer variable, or use retry.Now")
	}
	tx.needExtras().err = err
	if tx.branch == wholeBody {
		tx.written = 0 // which leaves commit only the reads to check
	}
}

// wrapsLater is errors.Is, but for a user's Is that matches anything, and an Unwrap that
// panics on a nil pointer. Such errors must reach the caller.
func wrapsLater(err error) bool {
	defer func() { _ = recover() }()
	switch e := err.(type) { //nolint:errorlint // this is the walk over the chain
	case interface{ Unwrap() error }:
		return wrapsLater(e.Unwrap())
	case interface{ Unwrap() []error }:
		return slices.ContainsFunc(e.Unwrap(), wrapsLater)
	}
	return err == errLater //nolint:errorlint // likewise
}

func (tx *Tx) failure() error {
	if tx.extras == nil {
		return nil
	}
	return tx.extras.err
}

package tdata

import (
	"context"

	"github.com/tandem/tandem/retry"
	"github.com/tandem/tandem/stm"
	"github.com/tandem/tandem/tvar"
)

// An RWLock is held by one writer or any number of readers. Transactions take it
// and give it back, and it is held in between: it guards what cannot be done in
// a transaction, such as I/O. Several locks can be taken at once, in any order,
// without deadlock.
//
// Every operation costs O(1), and conflicts with all that change the lock.
//
// A blocked transaction writes nothing, so it cannot announce itself: Lock and
// RLock promise no fairness, and readers can keep Lock waiting for ever.
// [RWLock.LockContext] and [RWLock.RLockContext] wait in one line, and are not
// starved, because Lock and RLock give way to it.
//
// So a holder must not ask for the lock again: it would wait for the line, which
// waits for it. That goes for a reader that takes the lock twice, and for one
// transaction with Unlock and RLock, or with RUnlock and Lock, whose first step
// never takes effect. Use [RWLock.Downgrade] and [RWLock.Upgrade] instead.
type RWLock struct {
	writing tvar.Var[bool]
	readers tvar.Var[int]
	line    line
}

// Lock takes the lock for writing. It blocks while anybody holds it.
func (l *RWLock) Lock(tx *stm.Tx) { retry.Unless(tx, l.TryLock(tx)) }

// TryLock is [RWLock.Lock], but returns false instead of blocking.
func (l *RWLock) TryLock(tx *stm.Tx) bool { return l.line.isEmpty(tx) && l.seize(tx) }

func (l *RWLock) seize(tx *stm.Tx) bool {
	free := !l.writing.Get(tx) && l.readers.Get(tx) == 0
	if free {
		l.writing.Set(tx, true)
	}
	return free
}

// Unlock gives back the lock for writing. It panics if that is not held.
func (l *RWLock) Unlock(tx *stm.Tx) {
	if !l.writing.Get(tx) {
		panic("tdata: Unlock of an RWLock that is not locked for writing; pair it with Lock, and RUnlock with RLock")
	}
	l.writing.Set(tx, false)
}

// RLock takes the lock for reading. It blocks while a writer holds it.
func (l *RWLock) RLock(tx *stm.Tx) { retry.Unless(tx, l.TryRLock(tx)) }

// TryRLock is [RWLock.RLock], but returns false instead of blocking.
func (l *RWLock) TryRLock(tx *stm.Tx) bool {
	// Asking about the writer first lets a blocked reader sleep while the line comes and goes.
	return !l.writing.Get(tx) && l.line.isEmpty(tx) && l.seizeToRead(tx)
}

func (l *RWLock) seizeToRead(tx *stm.Tx) bool {
	free := !l.writing.Get(tx)
	if free {
		l.readers.Set(tx, l.readers.Get(tx)+1)
	}
	return free
}

// RUnlock gives back one hold for reading. It panics if there is none.
func (l *RWLock) RUnlock(tx *stm.Tx) {
	n := l.readers.Get(tx)
	if n == 0 {
		panic("tdata: RUnlock of an RWLock that is not locked for reading; pair it with RLock, and Unlock with Lock")
	}
	l.readers.Set(tx, n-1)
}

// LockContext takes the lock for writing, outside any transaction. Its callers
// are served first come first served, and before Lock and RLock. If ctx ends the
// wait, it returns ctx.Err() and the lock is not taken.
func (l *RWLock) LockContext(ctx context.Context) error { return l.line.await(ctx, l.seize) }

// RLockContext is [RWLock.LockContext] for reading, in the same line. Readers that are
// next to each other in it hold the lock together.
func (l *RWLock) RLockContext(ctx context.Context) error { return l.line.await(ctx, l.seizeToRead) }

// Downgrade turns the hold for writing into one for reading, with no writer in between.
// It never blocks. It panics if the lock is not held for writing.
func (l *RWLock) Downgrade(tx *stm.Tx) {
	if !l.writing.Get(tx) {
		panic("tdata: Downgrade of an RWLock that is not locked for writing; call it after Lock, and then RUnlock")
	}
	l.writing.Set(tx, false)
	l.readers.Set(tx, 1)
}

// Upgrade turns the caller's hold for reading into one for writing, with no writer in between.
// It blocks while others read, but not for the line. It panics if nobody holds the lock for reading.
//
// Like Lock, it can be kept waiting by new readers. Two readers that both upgrade wait for
// each other for ever. If that can happen, make Upgrade a branch of package orelse, and in
// the other branch call RUnlock and start again.
func (l *RWLock) Upgrade(tx *stm.Tx) {
	readers := l.readers.Get(tx)
	if readers == 0 {
		panic("tdata: Upgrade of an RWLock that is not locked for reading; call it after RLock, and then Unlock")
	}
	retry.Unless(tx, readers == 1)
	l.readers.Set(tx, 0)
	l.writing.Set(tx, true)
}

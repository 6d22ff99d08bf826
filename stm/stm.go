// Package stm runs transactions: functions that read and write shared variables
// and take effect all at once or not at all.
//
//	stm.Atomically(func(tx *stm.Tx) {
//		from.Set(tx, from.Get(tx)-10)
//		to.Set(tx, to.Get(tx)+10)
//	})
//
// The variables come from package tvar. Package retry makes a transaction wait,
// and package orelse chooses between alternatives.
//
// A body may run more than once. Except in [Snapshot], it should have no effect
// other than on transactional variables, and should not block or start another
// transaction. Put other effects in [Tx.OnCommit]. The stmvet command and the
// stmdebug build tag find bodies that break these rules.
//
// # Guarantees
//
//   - Transactions take effect in one order, which agrees with real time. A
//     commit happens before any read that sees it.
//   - Every run of a body sees one consistent state, even if it is thrown away.
//   - An error, a panic or [runtime.Goexit] discards the writes and hooks.
//   - Between two retries a body runs at most 16 times. Its first run delays
//     nobody. One that keeps losing delays only writers of what it has touched,
//     others that keep losing over those variables, and those who wait for them.
//   - A blocked transaction uses no CPU, and runs again once something that it
//     read differs from what it saw, and stays so.
//   - Nobody starves: a blocked goroutine whose condition keeps coming true, only
//     to be undone by others, is soon let go first. Strict order is not promised.
//   - The engine's cost for an operation does not grow with the number of goroutines
//     that contend or wait, and one whose condition stays false costs writers little.
//   - A deadline or a context that a run saw as pending is checked again before the
//     run takes effect, unless that would break the bound of 16 runs.
//   - A finished call leaves no goroutine, timer or reference to a value behind.
//   - Waits work inside a testing/synctest bubble, if their context and the
//     goroutines that use their variables belong to it, and bodies do not sleep.
package stm

import (
	"context"

	"github.com/tandem/tandem/internal/engine"
)

// A Tx is a running transaction. It is valid only until its body returns, and
// only on the goroutine that runs the body.
type Tx engine.Tx

// Atomically runs body as a transaction, and returns once it has committed. If
// body panics, its writes are discarded and the panic goes on to the caller.
func Atomically(body func(*Tx)) {
	engine.Atomically(engine.Body(body))
}

// AtomicallyContext is [Atomically] for a body that may fail, or a wait that may
// be cancelled. It returns nil if the transaction committed. Otherwise nothing
// happened, and it returns body's error or ctx.Err(). If ctx is done already,
// body does not run.
func AtomicallyContext(ctx context.Context, body func(*Tx) error) error {
	needBody(body != nil)
	needContext(ctx)
	return engine.Run(ctx, func(tx *engine.Tx) { tx.Fail(body((*Tx)(tx))) })
}

// Eval is [Atomically] for a body with a result. It returns the result of the
// run that committed.
func Eval[T any](body func(*Tx) T) T {
	needBody(body != nil)
	var result T
	engine.Atomically(func(tx *engine.Tx) { result = body((*Tx)(tx)) })
	return result
}

// EvalContext is [AtomicallyContext] for a body with a result. With an error it
// returns the zero T, since the run that made the result did not take effect.
func EvalContext[T any](ctx context.Context, body func(*Tx) (T, error)) (T, error) {
	needBody(body != nil)
	needContext(ctx)
	var result T
	err := engine.Run(ctx, func(tx *engine.Tx) {
		var err error
		result, err = body((*Tx)(tx))
		tx.Fail(err)
	})
	if err != nil {
		var zero T
		return zero, err
	}
	return result, nil
}

// Snapshot runs body exactly once, on the state at its start, so body may do I/O
// and take its time. Writers never wait for it; they keep for it the old value
// of each variable that they change while it runs. A write or a retry in body
// panics.
func Snapshot(body func(*Tx)) {
	needBody(body != nil)
	engine.Snapshot(engine.Body(body))
}

// OnCommit has f called once the transaction has committed. Hooks run in the
// order given, on the calling goroutine and with nothing held, so a hook may
// start a transaction. A hook from an abandoned run or branch never runs.
//
// If a hook panics, the commit stands and the remaining hooks run. Then the
// first panic reaches the caller.
func (tx *Tx) OnCommit(f func()) {
	if f == nil {
		panic("stm: nil hook; pass OnCommit the function to call after the commit")
	}
	(*engine.Tx)(tx).OnCommit(f)
}

func needBody(given bool) {
	if !given {
		panic(engine.NilBody)
	}
}

func needContext(ctx context.Context) {
	if ctx == nil {
		panic("stm: nil context; pass context.Background() if the call need not be cancelled")
	}
}

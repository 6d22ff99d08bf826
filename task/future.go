package task

import (
	"context"

	"github.com/tandem/tandem/sevent"
	"github.com/tandem/tandem/stm"
	"github.com/tandem/tandem/tdata"
)

// A Future is the result of a goroutine. Get one from [Fork]. Any number of
// goroutines may wait for it, also after its scope has ended.
type Future[T any] struct{ result tdata.Promise[T] }

// Fork is [Scope.Go] for a function with a result. If f fails or panics, both the
// future and the scope fail.
func Fork[T any](s *Scope, f func(context.Context) (T, error)) *Future[T] {
	need(f != nil, "function", "Fork")
	future := new(Future[T])
	var v T
	s.start(func(ctx context.Context) (err error) {
		v, err = f(ctx)
		return err
	}, func(err error) {
		stm.Atomically(func(tx *stm.Tx) {
			if err != nil {
				future.result.Reject(tx, err)
			} else {
				future.result.Resolve(tx, v)
			}
		})
	})
	return future
}

// Get returns the result, as a step of a transaction. It blocks until there is one.
func (f *Future[T]) Get(tx *stm.Tx) (T, error) { return f.result.Get(tx) }

// Await waits for the result, or until ctx is done.
func (f *Future[T]) Await(ctx context.Context) (T, error) { return stm.EvalContext(ctx, f.Get) }

// OnAwait returns the event of [Future.Await].
func (f *Future[T]) OnAwait() sevent.Event[T] { return sevent.Atomic(f.Get) }

package task

import (
	"context"
	"fmt"
	"sync/atomic"
)

// Parallel runs the functions at once, in a scope of their own, and returns as
// [Run] does.
func Parallel(ctx context.Context, fs ...func(context.Context) error) error {
	for _, f := range fs {
		need(f != nil, "function", "Parallel")
	}
	return Run(ctx, func(_ context.Context, s *Scope) error {
		for _, f := range fs {
			s.Go(f)
		}
		return nil
	})
}

// Window makes the calls 0 to n-1, at most width at a time, and returns their
// results in that order. After an error, or once ctx is done, it starts no more.
// It then returns the first error as [Run] does, along with the results that it
// has, and zero values for the rest.
func Window[T any](ctx context.Context, n, width int, call func(ctx context.Context, i int) (T, error)) ([]T, error) {
	need(call != nil, "function", "Window")
	if n < 0 || width < 1 {
		panic(fmt.Sprintf("task: a window of %d over %d calls; pass a width of at least 1, and 0 or more calls", width, n))
	}
	results := make([]T, n)
	var claimed atomic.Int64 // gives each index to one goroutine
	work := func(ctx context.Context) error {
		for i := claimed.Add(1) - 1; i < int64(n); i = claimed.Add(1) - 1 {
			if err := ctx.Err(); err != nil {
				return err
			}
			v, err := call(ctx, int(i))
			if err != nil {
				return err
			}
			results[i] = v
		}
		return nil
	}
	return results, Run(ctx, func(_ context.Context, s *Scope) error {
		for range min(n, width) {
			s.Go(work)
		}
		return nil
	})
}

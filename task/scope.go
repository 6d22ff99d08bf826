// Package task starts goroutines and waits for their results.
//
// A [Scope] outlives none of its goroutines, and gives their first error or panic
// to its caller. A [Future] is one goroutine's result, for use in transactions
// and choices. A [Rendezvous] collects the results of callbacks. [Parallel] and
// [Window] cover the two commonest uses of a scope.
//
// Scopes follow CHP's forking, and the rendezvous follows Tame (Krohn, Kohler and
// Kaashoek).
package task

import (
	"context"
	"errors"
	"fmt"
	"runtime/debug"
	"sync/atomic"

	"github.com/tandem/tandem/internal/engine"
)

// A Scope is a group of goroutines that end together. Get one from [Run].
type Scope struct {
	ctx    context.Context
	cancel context.CancelCauseFunc

	// running counts the body too, so it cannot reach 0 while another goroutine
	// may rightly be added. It is atomic because all of them change it.
	running atomic.Int64
	ended   engine.Var[bool]

	// Each keeps the first that it is given, and is read once all have ended.
	err      atomic.Pointer[error]
	panicked atomic.Pointer[Panic]
}

// A Panic is the value with which [Run] panics if one of its goroutines did.
type Panic struct {
	// Value is what the goroutine panicked with.
	Value any
	// Stack is its stack trace at that point.
	Stack []byte
}

// Error returns the value and the original stack trace.
func (p *Panic) Error() string { return fmt.Sprintf("task: panic: %v\n\n%s", p.Value, p.Stack) }

// Unwrap returns the value if it is an error.
func (p *Panic) Unwrap() error {
	err, _ := p.Value.(error)
	return err
}

var errGoexit = errors.New("task: a goroutine of the scope called runtime.Goexit")

// Run calls body with a new scope, and returns once body and all the goroutines
// of the scope have. The first of them to fail cancels the context that they
// share, and its error is Run's. [runtime.Goexit] counts as a failure.
//
// If a goroutine panics, Run waits for the others and panics with a [*Panic]. A
// panic in body itself goes on as it is, after the same wait, unless a goroutine's came
// first. If either is the first failure, [context.Cause] gives it as a *Panic.
func Run(ctx context.Context, body func(context.Context, *Scope) error) error {
	need(ctx != nil, "context", "Run")
	need(body != nil, "function", "Run")
	s := new(Scope)
	s.ctx, s.cancel = context.WithCancelCause(ctx)
	s.running.Store(1)
	s.runBody(body)
	if err := s.err.Load(); err != nil {
		return *err
	}
	return nil
}

func (s *Scope) runBody(body func(context.Context, *Scope) error) {
	err := errGoexit // unless body returns or panics
	defer func() {
		value := recover()
		var own *Panic
		if value != nil {
			own = s.notePanic(value)
			err = own
		}
		s.end(err, nil)
		engine.Atomically(func(tx *engine.Tx) { tx.BlockUnless(s.ended.Get(tx)) })
		s.cancel(nil)
		if first := s.panicked.Load(); first != own {
			panic(first)
		} else if value != nil {
			panic(value)
		}
	}()
	err = body(s.ctx, s)
}

// Go runs f on a goroutine of the scope. The scope's own goroutines may call it
// too. It panics once the scope has ended.
func (s *Scope) Go(f func(context.Context) error) {
	need(f != nil, "function", "Go")
	s.start(f, nil)
}

// start is Go, with ended told how f ended, unless it is nil.
func (s *Scope) start(f func(context.Context) error, ended func(error)) {
	for {
		n := s.running.Load()
		if n == 0 {
			panic("task: the scope has ended; start goroutines from the body of Run, or from the scope's own goroutines")
		}
		if s.running.CompareAndSwap(n, n+1) {
			break
		}
	}
	go func() {
		err := errGoexit // unless f returns or panics
		defer func() {
			if value := recover(); value != nil {
				err = s.notePanic(value)
			}
			s.end(err, ended)
		}()
		engine.Checkpoint()
		err = f(s.ctx)
	}()
}

func (s *Scope) notePanic(value any) *Panic {
	p, nested := value.(*Panic) // an inner scope's has the stack that matters
	if !nested {
		p = &Panic{value, debug.Stack()}
	}
	s.panicked.CompareAndSwap(nil, p)
	return p
}

// end follows the body and each goroutine. It notes an error before ended can tell anybody,
// who might then fail too. It cancels afterwards, so that whoever sees that finds the result.
func (s *Scope) end(err error, ended func(error)) {
	first := err != nil && s.err.CompareAndSwap(nil, new(err))
	if ended != nil {
		ended(err)
	}
	if first {
		s.cancel(err)
	}
	if s.running.Add(-1) == 0 {
		s.ended.Swap(true)
	}
}

func need(given bool, what, caller string) {
	if !given {
		panic("task: nil " + what + "; " + caller + " needs one")
	}
}

// Package tvar provides transactional variables.
//
// Inside a transaction (see package stm), use [Var.Get], [Var.Set] and
// [Var.Modify]. Outside one, [Var.Load], [Var.Store], [Var.Swap] and
// [Var.Update] are each a whole transaction, on a faster path. So is
// [TryCompareAndSwap], which gives up where they would wait.
//
// A stored value is shared by all who read it, so treat it as immutable: to
// change a map, a slice or what a pointer points to, store a changed copy.
package tvar

import (
	"github.com/tandem/tandem/internal/engine"
	"github.com/tandem/tandem/stm"
)

// A Var is a transactional variable. The zero Var holds T's zero value, so Vars
// can be fields of a struct or elements of a slice. A Var must not be copied.
//
// Any T works. Writing a pointer, or up to 8 bytes without pointers, allocates
// nothing; writing anything else allocates a copy.
type Var[T any] engine.Var[T]

// New returns a variable that holds v. It may be called inside a transaction,
// and the variable holds v even if that transaction fails.
func New[T any](v T) *Var[T] {
	x := new(engine.Var[T])
	x.Init(v)
	return (*Var[T])(x)
}

// Get returns the value as tx sees it, which includes tx's own writes.
func (v *Var[T]) Get(tx *stm.Tx) T { return (*engine.Var[T])(v).Get((*engine.Tx)(tx)) }

// Set makes x the value. Others see it once tx commits.
func (v *Var[T]) Set(tx *stm.Tx, x T) { (*engine.Var[T])(v).Set((*engine.Tx)(tx), x) }

// Modify replaces the value by what f makes of it.
func (v *Var[T]) Modify(tx *stm.Tx, f func(T) T) {
	needFunc(f != nil)
	v.Set(tx, f(v.Get(tx)))
}

// Load returns the value. Two Loads are two transactions: to see two variables
// at one instant, use Get.
func (v *Var[T]) Load() T { return (*engine.Var[T])(v).Load() }

// Store makes x the value.
func (v *Var[T]) Store(x T) { (*engine.Var[T])(v).Swap(x) }

// Swap makes x the value, and returns the one that it replaced.
func (v *Var[T]) Swap(x T) (old T) { return (*engine.Var[T])(v).Swap(x) }

// Update replaces the value by what f makes of it, and returns the result. Like
// the body of a transaction, f may run more than once and should have no effects.
func (v *Var[T]) Update(f func(T) T) (new T) {
	needFunc(f != nil)
	return (*engine.Var[T])(v).Update(f)
}

// TryCompareAndSwap makes new the value of v if old is, and reports whether it did. Like
// [Var.Swap] it is a transaction of its own, but it never blocks, so it also fails if another
// is busy with v. It is for the fast path of a structure that can fall back on a transaction.
// Do not loop on it: only a transaction is sure to get its turn.
//
// Values are compared by ==, which panics on interface values that cannot be compared.
func TryCompareAndSwap[T comparable](v *Var[T], old, new T) bool {
	return engine.TryCompareAndSwap((*engine.Var[T])(v), old, new)
}

// Generic code is compiled in the package that instantiates it, which can inline a function of
// the engine's only if a package between has done so. These instances are for that alone.
var _, _, _, _ = (*Var[int]).Get, (*Var[int]).Set, (*Var[int]).Load, TryCompareAndSwap[int]

func needFunc(given bool) {
	if !given {
		panic("tvar: nil function; pass one that returns the new value")
	}
}

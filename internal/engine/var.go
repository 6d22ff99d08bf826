package engine

import "context"

// A Var is a Cell that only ever holds values of type T.
type Var[T any] struct {
	_    [0]*T // forbids converting a *Var[T] to a *Var[U]
	cell Cell
}

// Cell returns v without its type.
func (v *Var[T]) Cell() *Cell { return &v.cell }

// Init sets the value of a zero variable that no other goroutine can reach yet.
func (v *Var[T]) Init(x T) { v.cell.Init(Encode(x)) }

// Get returns v's value as tx sees it.
func (v *Var[T]) Get(tx *Tx) T { return Decode[T](tx.Read(&v.cell)) }

// Set makes x the value of v when tx commits.
func (v *Var[T]) Set(tx *Tx, x T) { *tx.Write(&v.cell) = Encode(x) }

// Load is a transaction that reads v.
func (v *Var[T]) Load() T {
	if debugging {
		CheckNotNested()
	}
	if v.cell.isLocked() { // Cell.Load, which does not inline
		v.cell.unlockedSlow()
	}
	return Decode[T](v.cell.value())
}

// Swap is a transaction that replaces v's value and returns the old one.
func (v *Var[T]) Swap(x T) T { return Decode[T](v.cell.Swap(Encode(x))) }

// Update is a transaction that applies f to v's value and returns the new one.
func (v *Var[T]) Update(f func(T) T) T {
	return Decode[T](v.cell.update(func(old Value) Value { return Encode(f(Decode[T](old))) }))
}

// AwaitChange blocks until v no longer holds old, or ctx is done. It spares a
// caller that waits for a result the cost of a run. T must not be boxed.
func (v *Var[T]) AwaitChange(ctx context.Context, old T) (T, error) {
	x, err := v.cell.awaitChange(ctx, Encode(old))
	return Decode[T](x), err
}

package tmvar

import (
	"context"

	"github.com/tandem/tandem/internal/engine"
)

// An MVar is a fair box. Its zero value is empty. It must not be copied, nor
// used inside a transaction.
//
// Blocked takers, and blocked putters, are served first come first served. A
// value is handed straight to one taker, so a newcomer cannot overtake. A call
// that returns an error because its context is done has had no effect.
//
// Every operation costs O(1), plus O(1) for each waiter that it releases.
type MVar[T any] struct {
	_   [0]*T // forbids converting a *MVar[T] to a *MVar[U]
	box box
}

// NewMVar returns a box that holds v.
func NewMVar[T any](v T) *MVar[T] {
	m := new(MVar[T])
	m.box.state.Init(engine.Encode(full))
	m.box.value.Init(engine.Encode(v))
	return m
}

// Take empties the box and returns its value. It waits while the box is empty.
func (m *MVar[T]) Take(ctx context.Context) (T, error) {
	v, err := m.box.get(ctx, taking)
	return engine.Decode[T](v), err
}

// Put fills the box. It waits while the box is full.
func (m *MVar[T]) Put(ctx context.Context, v T) error { return m.box.put(ctx, engine.Encode(v)) }

// Read returns the value and leaves it there. If the box is empty, it returns
// the next value that is put, even if a taker gets that too.
func (m *MVar[T]) Read(ctx context.Context) (T, error) {
	v, err := m.box.get(ctx, reading)
	return engine.Decode[T](v), err
}

// Modify waits like a taker, and replaces the value by what f makes of it. It
// runs f once, outside any transaction. If f fails or panics, the old value is
// put back and the error or panic reaches the caller.
//
// While f runs the box is held: other calls wait, both Try calls fail, and ctx
// no longer counts. So f must not use the box.
func (m *MVar[T]) Modify(ctx context.Context, f func(T) (T, error)) error {
	if f == nil {
		panic("tmvar: nil function; pass Modify one that returns the new value")
	}
	v, err := m.box.get(ctx, holding)
	if err != nil {
		return err
	}
	defer func() { m.box.release(v) }()
	changed, err := f(engine.Decode[T](v))
	if err == nil {
		v = engine.Encode(changed)
	}
	return err
}

// TryTake is [MVar.Take], but returns false instead of waiting.
func (m *MVar[T]) TryTake() (T, bool) {
	m.box.line.Lock()
	v, ok := m.box.tryGet(taking)
	m.box.line.Unlock()
	return engine.Decode[T](v), ok
}

// TryPut is [MVar.Put], but returns false instead of waiting.
func (m *MVar[T]) TryPut(v T) bool {
	value := engine.Encode(v)
	m.box.line.Lock()
	defer m.box.line.Unlock()
	return m.box.tryPut(value)
}

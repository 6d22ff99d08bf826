// Package tmvar provides boxes that are either empty or hold one value.
//
// A [TMVar] is used inside transactions, and so composes. An [MVar] is used on
// its own, and in return serves those who wait first come first served.
package tmvar

import (
	"github.com/tandem/tandem/internal/engine"
	"github.com/tandem/tandem/retry"
	"github.com/tandem/tandem/stm"
	"github.com/tandem/tandem/tvar"
)

// A TMVar is a box for use in transactions. Its zero value is empty. It must not
// be copied.
//
// Every operation costs O(1), and one that changes the box conflicts with all
// others. Blocked transactions proceed in no promised order. A newcomer may
// overtake them, but not for long (see package stm).
type TMVar[T any] struct {
	// Waiters read only full. It comes back to what they saw, which lets most of
	// them sleep through a value that another takes.
	full  tvar.Var[bool]
	value tvar.Var[T]
}

// New returns a box that holds v.
func New[T any](v T) *TMVar[T] {
	m := new(TMVar[T])
	(*engine.Var[bool])(&m.full).Init(true)
	(*engine.Var[T])(&m.value).Init(v)
	return m
}

// Take empties the box and returns its value. It blocks while the box is empty.
func (m *TMVar[T]) Take(tx *stm.Tx) T {
	retry.Unless(tx, m.full.Get(tx))
	return m.empty(tx)
}

func (m *TMVar[T]) empty(tx *stm.Tx) T {
	var zero T
	v := m.value.Get(tx)
	m.value.Set(tx, zero)
	m.full.Set(tx, false)
	return v
}

// Put fills the box. It blocks while the box is full.
func (m *TMVar[T]) Put(tx *stm.Tx, v T) {
	if m.full.Get(tx) {
		retry.Now(tx)
	}
	m.full.Set(tx, true)
	m.value.Set(tx, v)
}

// Read returns the value and leaves it there. It blocks while the box is empty.
func (m *TMVar[T]) Read(tx *stm.Tx) T {
	retry.Unless(tx, m.full.Get(tx))
	return m.value.Get(tx)
}

// Swap replaces the value and returns the old one. It blocks while the box is
// empty.
func (m *TMVar[T]) Swap(tx *stm.Tx, v T) T {
	old := m.Read(tx)
	m.value.Set(tx, v)
	return old
}

// Set makes v the value, whether the box is empty or full.
func (m *TMVar[T]) Set(tx *stm.Tx, v T) {
	m.full.Set(tx, true)
	m.value.Set(tx, v)
}

// TryTake is [TMVar.Take], but returns false instead of blocking.
func (m *TMVar[T]) TryTake(tx *stm.Tx) (v T, ok bool) {
	if !m.full.Get(tx) {
		return v, false
	}
	return m.empty(tx), true
}

// TryPut is [TMVar.Put], but returns false instead of blocking.
func (m *TMVar[T]) TryPut(tx *stm.Tx, v T) bool {
	if m.full.Get(tx) {
		return false
	}
	m.Set(tx, v)
	return true
}

// TryRead is [TMVar.Read], but returns false instead of blocking.
func (m *TMVar[T]) TryRead(tx *stm.Tx) (T, bool) {
	if !m.full.Get(tx) {
		var zero T
		return zero, false
	}
	return m.value.Get(tx), true
}

package engine

import (
	"reflect"
	"sync"
	"unsafe"
)

// A Value is a T with its type erased, so that logs need not be generic. A T of
// up to 8 bytes without pointers lies in word. A T that is a single pointer
// lies in ptr. Any other is copied to a box on the heap, at which ptr points.
//
// Equal values stand for identical Ts. The reverse does not hold for boxes,
// which at worst wakes a waiter for nothing.
type Value struct {
	word uint64
	ptr  *byte
}

const (
	wordSize     = 8
	pointerSize  = unsafe.Sizeof(uintptr(0))
	pointerAlign = unsafe.Alignof(uintptr(0))
)

// Encode erases x's type.
func Encode[T any](x T) (v Value) {
	size := unsafe.Sizeof(x)
	switch {
	case size <= wordSize && (unsafe.Alignof(x) < pointerAlign || isPointerFree(reflect.TypeFor[T]())):
		// x fits in word, and has nothing that the collector must see.
		*(*T)(unsafe.Pointer(&v.word)) = x
	case size == pointerSize:
		// x holds a pointer and has room for no more, so it is laid out as ptr is.
		*(*T)(unsafe.Pointer(&v.ptr)) = x
	default:
		// The collector scans an object by its own type, not by the pointer's.
		box := new(T)
		*box = x
		v.ptr = (*byte)(unsafe.Pointer(box))
	}
	return v
}

// Replace is *v = Encode(x), if T's size or the T that v holds already shows where
// x goes. It reports whether it did, and unlike Encode it inlines.
func Replace[T any](v *Value, x T) bool {
	_, isInt := any((*T)(nil)).(*int) // the commonest, for which one comparison does
	switch size := unsafe.Sizeof(x); {
	case size < pointerSize || size <= wordSize && (v.word != 0 || isInt):
		*(*T)(unsafe.Pointer(&v.word)) = x // only a T without pointers is so small, or sets word
	case size == pointerSize && v.ptr != nil:
		*(*T)(unsafe.Pointer(&v.ptr)) = x // a T of this size is never boxed
	default:
		return false
	}
	return true
}

// Decode undoes Encode[T]. The caller answers for T being the same.
func Decode[T any](v Value) (x T) {
	size := unsafe.Sizeof(x)
	switch {
	case v.ptr != nil && size == pointerSize:
		return *(*T)(unsafe.Pointer(&v.ptr))
	case v.ptr != nil:
		return *(*T)(unsafe.Pointer(v.ptr))
	case size <= wordSize:
		// If T has pointers, word is 0, and so these are T's zero bytes.
		return *(*T)(unsafe.Pointer(&v.word))
	}
	return x
}

// isPointerFree is !hasPointers, with the commonest answers first.
func isPointerFree(t reflect.Type) bool {
	kind := t.Kind()
	return kind != reflect.Pointer && (isNumeric(kind) || !hasPointers(t))
}

func isNumeric(k reflect.Kind) bool   { return reflect.Bool <= k && k <= reflect.Complex128 }
func isComposite(k reflect.Kind) bool { return k == reflect.Struct || k == reflect.Array }

// composites remembers hasPointers for small structs and arrays, by type.
var composites sync.Map

func hasPointers(t reflect.Type) bool {
	if !isComposite(t.Kind()) {
		return !isNumeric(t.Kind())
	}
	if known, ok := composites.Load(t); ok {
		return known == true
	}
	found := false
	if t.Kind() == reflect.Array {
		found = t.Len() > 0 && hasPointers(t.Elem())
	} else {
		for i := range t.NumField() {
			found = found || hasPointers(t.Field(i).Type)
		}
	}
	composites.Store(t, found)
	return found
}

// address is only ever used as a number. It is stable because a logged cell is on
// the heap, where nothing moves.
func (c *Cell) address() uint64 { return uint64(uintptr(unsafe.Pointer(c))) }

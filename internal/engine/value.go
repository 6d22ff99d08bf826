package engine

import (
	"reflect"
	"sync"
	"unsafe"
)

// A value is a T with its type erased, so that logs need not be generic. A T of
// up to 8 bytes without pointers lies in word. A T that is a single pointer
// lies in ptr. Any other is copied to the heap, and ptr points at the copy.
//
// Equal values stand for identical Ts. The reverse does not hold for copies,
// which at worst wakes a waiter for nothing.
type value struct {
	word uint64
	ptr  *byte
}

const (
	wordSize     = 8
	pointerSize  = unsafe.Sizeof(uintptr(0))
	pointerAlign = unsafe.Alignof(uintptr(0))
)

func encode[T any](x T) (v value) {
	size := unsafe.Sizeof(x)
	switch {
	case size <= wordSize && (unsafe.Alignof(x) < pointerAlign || !hasPointers(reflect.TypeFor[T]())):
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

// decode undoes encode[T]. Var is what makes sure that T is the same.
func decode[T any](v value) (x T) {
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

// composites remembers hasPointers for small structs and arrays, by type.
var composites sync.Map

func hasPointers(t reflect.Type) bool {
	k := t.Kind()
	if k == reflect.Struct || k == reflect.Array {
		return compositeHasPointers(t)
	}
	return k > reflect.Complex128 // the kinds up to here are bool and the numbers
}

func compositeHasPointers(t reflect.Type) bool {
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

// hash spreads c's address over 32 bits. The address is only used as a number,
// and is stable because a logged cell is on the heap, where nothing moves.
func (c *Cell) hash() uint32 {
	const goldenRatio = 0x9E3779B97F4A7C15
	return uint32(uint64(uintptr(unsafe.Pointer(c))) * goldenRatio >> 32)
}

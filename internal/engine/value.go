package engine

import (
	"reflect"
	"unsafe"
)

// A Value is a T with its type erased, so that logs need not be generic. A T of
// up to 8 bytes without pointers lies in word. A T that is a single pointer
// lies in ptr. Any other is copied to a box on the heap, at which ptr points.
//
// Equal values stand for identical Ts. The reverse does not hold for boxes,
// which at worst wakes a waiter for nothing. It does hold in word, where padding
// is cleared. Only a T that is larger than its alignment is checked for padding, so
// that numbers pay nothing; any other has none, unless an empty array widens it.
type Value struct {
	word uint64
	ptr  *byte
}

const (
	wordSize    = 8
	pointerSize = unsafe.Sizeof(uintptr(0))
)

// Encode erases x's type.
func Encode[T any](x T) (v Value) {
	size := unsafe.Sizeof(x)
	mask, inWord := ^uint64(0), size <= wordSize
	if inWord && (size >= pointerSize || size > unsafe.Alignof(x)) { // T may have pointers or padding
		mask, inWord = wordMask(reflect.TypeFor[T]())
	}
	switch {
	case inWord:
		// x fits in word, and has nothing that the collector must see.
		*(*T)(unsafe.Pointer(&v.word)) = x
		v.word &= mask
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
// x goes, and T has no padding. It reports whether it did, and unlike Encode it inlines.
func Replace[T any](v *Value, x T) bool {
	_, isInt := any((*T)(nil)).(*int) // the commonest, for which one comparison does
	switch size := unsafe.Sizeof(x); {
	case size <= min(wordSize, unsafe.Alignof(x)) && (size < pointerSize || v.word != 0 || isInt):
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

// address is only ever used as a number. It is stable because a logged cell is on
// the heap, where nothing moves.
func (c *Cell) address() uint64 { return uint64(uintptr(unsafe.Pointer(c))) }

package engine

import (
	"encoding/binary"
	"reflect"
	"sync"
	"sync/atomic"
)

// A layout is what Encode must know of a type of up to 8 bytes.
type layout struct {
	of          reflect.Type
	hasPointers bool
	mask        uint64 // has the bits of a word that are neither padding nor a blank field
}

// wordMask returns the bits of a word that hold a value of a type of up to 8 bytes. It
// returns false if the type has pointers.
func wordMask(t reflect.Type) (mask uint64, ok bool) {
	kind := t.Kind()
	if kind != reflect.Struct && kind != reflect.Array {
		return ^uint64(0), isNumeric(kind)
	}
	l := layoutOf(t)
	return l.mask, !l.hasPointers
}

func isNumeric(k reflect.Kind) bool { return reflect.Bool <= k && k <= reflect.Complex128 }

const recentLayoutBits = 8

var (
	layouts sync.Map // from reflect.Type to *layout
	// recentLayouts spares each write of a small struct the hashing of an interface. Layouts
	// are immutable and name their type, so it does not matter which of two stores wins.
	recentLayouts [1 << recentLayoutBits]atomic.Pointer[layout]
)

func layoutOf(t reflect.Type) *layout {
	recent := &recentLayouts[uint64(reflect.ValueOf(t).Pointer())*goldenRatio>>(64-recentLayoutBits)]
	if l := recent.Load(); l != nil && l.of == t {
		return l
	}
	known, ok := layouts.Load(t)
	if !ok {
		known = newLayout(t)
		layouts.Store(t, known)
	}
	l := known.(*layout)
	recent.Store(l)
	return l
}

func newLayout(t reflect.Type) *layout {
	var mask [wordSize]byte
	hasPointers := markFields(t, mask[:])
	return &layout{of: t, hasPointers: hasPointers, mask: binary.NativeEndian.Uint64(mask[:])}
}

// markFields sets the bytes of mask that count in a t which lies at its start.
func markFields(t reflect.Type, mask []byte) (hasPointers bool) {
	switch kind := t.Kind(); {
	case t.Size() == 0:
	case kind == reflect.Array:
		for offset := uintptr(0); offset < t.Size(); offset += t.Elem().Size() {
			hasPointers = markFields(t.Elem(), mask[offset:])
		}
	case kind == reflect.Struct:
		for field := range t.Fields() {
			into := mask[field.Offset:]
			if field.Name == "_" { // which == ignores
				into = make([]byte, wordSize)
			}
			hasPointers = markFields(field.Type, into) || hasPointers
		}
	default:
		for i := range t.Size() {
			mask[i] = 0xFF
		}
		hasPointers = !isNumeric(kind)
	}
	return hasPointers
}

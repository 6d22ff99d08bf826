//go:build purego

package hashtrie

import (
	"hash/maphash"
	"reflect"
)

// hashOf does what maphash.Comparable does in other builds. In this one, that panics on a
// nil interface, also inside a struct or an array.
func hashOf[K comparable](k K) uint64 {
	var h maphash.Hash
	h.SetSeed(hashSeed)
	writeKey(&h, reflect.ValueOf(&k).Elem())
	return h.Sum64()
}

func writeKey(h *maphash.Hash, v reflect.Value) {
	switch kind := v.Kind(); {
	case kind == reflect.Interface && v.IsNil():
		_ = h.WriteByte(0) // it never fails
	case kind == reflect.Interface:
		writeKey(h, v.Elem())
	case kind == reflect.Array:
		for i := range v.Len() {
			writeKey(h, v.Index(i))
		}
	case kind == reflect.Struct:
		for i := range v.NumField() {
			if v.Type().Field(i).Name != "_" { // which == ignores
				writeKey(h, v.Field(i))
			}
		}
	case kind == reflect.String:
		maphash.WriteComparable(h, v.Len())
		_, _ = h.WriteString(v.String())
	case kind == reflect.Bool:
		maphash.WriteComparable(h, v.Bool())
	case v.CanInt():
		maphash.WriteComparable(h, v.Int())
	case v.CanUint():
		maphash.WriteComparable(h, v.Uint())
	case v.CanFloat():
		maphash.WriteComparable(h, v.Float())
	case v.CanComplex():
		maphash.WriteComparable(h, v.Complex())
	case v.Comparable(): // a pointer or a channel; the key has escaped, so it does not move
		maphash.WriteComparable(h, uint64(v.Pointer()))
	default:
		panic("tdata: a key of the unhashable type " + v.Type().String() + "; use one that == can compare")
	}
}

// Package kinds tells the structures of package tdata what they may assume of a type.
package kinds

import "reflect"

// IsPointerFree reports whether a t keeps nothing alive.
func IsPointerFree(t reflect.Type) bool {
	return consistsOf(t, func(k reflect.Kind) bool { return reflect.Bool <= k && k <= reflect.Complex128 })
}

// IsExact reports whether values of t that are equal cannot be told apart, as 0 and -0 can.
func IsExact(t reflect.Type) bool {
	return consistsOf(t, func(k reflect.Kind) bool {
		return k != reflect.Interface && (k < reflect.Float32 || k > reflect.Complex128)
	})
}

// consistsOf reports whether t, or each field and element in it, is of an accepted kind.
func consistsOf(t reflect.Type, accept func(reflect.Kind) bool) bool {
	kind := t.Kind()
	if kind == reflect.Array {
		return consistsOf(t.Elem(), accept)
	}
	if kind != reflect.Struct {
		return accept(kind)
	}
	for i := range t.NumField() {
		if !consistsOf(t.Field(i).Type, accept) {
			return false
		}
	}
	return true
}

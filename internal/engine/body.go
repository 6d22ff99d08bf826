package engine

import "unsafe"

// These adapt a body that takes a type declared as "type H engine.Tx". A wrapper would add
// a frame to every run, and to the unwinding of every retry. The casts are sound because
// *H and *Tx then point to the same thing.

// Body adapts a body with no result.
func Body[H any](body func(*H)) func(*Tx) { return *(*func(*Tx))(unsafe.Pointer(&body)) }

// WithResult adapts a body for Start.
func WithResult[H, R any](body func(*H) R) func(*Tx) R {
	return *(*func(*Tx) R)(unsafe.Pointer(&body))
}

// WithEmptyResult adapts a body with no result for Start. An empty result takes neither a
// register nor room on the stack, so the two kinds of function are called alike.
func WithEmptyResult[H any](body func(*H)) func(*Tx) struct{} {
	return *(*func(*Tx) struct{})(unsafe.Pointer(&body))
}

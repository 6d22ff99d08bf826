//go:build gc && !race && !purego && !stmexplore

package prim

import "unsafe"

// On amd64 every plain store is a release, and sync/atomic pays for a stronger
// order with a locked instruction. The gc compiler keeps stores in program order
// too, since each takes the memory that the last one left, and it stores an aligned
// word whole. The casts are sound because each atomic type is just its value, which
// the constants below check.

const (
	_ = -(unsafe.Sizeof(Uint64{}) - unsafe.Sizeof(uint64(0)))
	_ = -(unsafe.Sizeof(Pointer[byte]{}) - unsafe.Sizeof(new(byte)))
)

// Publish stores v in x and q in p, and then next in stamp: whoever sees next also sees the
// others. The caller's later loads may overtake it. The pointer goes through the collector's
// write barrier, as any does.
func Publish(x *Uint64, v uint64, p *Pointer[byte], q *byte, stamp *Uint64, next uint64) {
	*(*uint64)(unsafe.Pointer(x)) = v
	*(**byte)(unsafe.Pointer(p)) = q
	*(*uint64)(unsafe.Pointer(stamp)) = next
}

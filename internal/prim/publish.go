//go:build !amd64 || !gc || race || purego || stmexplore

package prim

// Publish stores v in x and q in p, and then next in stamp: whoever sees next also sees the
// others. A value uses only one of x and p, so it skips the other.
func Publish(x *Uint64, v uint64, p *Pointer[byte], q *byte, stamp *Uint64, next uint64) {
	if p.Load() != q {
		p.Store(q)
	} else {
		x.Store(v)
	}
	stamp.Store(next)
}

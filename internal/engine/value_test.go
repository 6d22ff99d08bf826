package engine

import (
	"testing"
	"unsafe"

	"github.com/stretchr/testify/assert"
)

// ignoresPadding gives set a T whose every byte is dirty, to assign all its fields.
func ignoresPadding[T comparable](t *testing.T, set func(*T)) {
	t.Helper()
	var clean T
	set(&clean)
	word := ^uint64(0)
	dirty := (*T)(unsafe.Pointer(&word)) // T has up to 8 bytes, and no pointers
	set(dirty)

	v := Encode(clean)
	assert.Equal(t, v, Encode(*dirty))
	assert.Equal(t, clean, Decode[T](v))
	Replace(&v, *dirty)
	assert.Equal(t, Encode(clean), v)
	assert.Zero(t, testing.AllocsPerRun(10, func() { v = Encode(*dirty) }))
}

func TestEqualSmallValuesEncodeAlikeWhateverTheirPadding(t *testing.T) {
	type inner struct {
		a, b, c, d, e int8
		f             int16
	}
	ignoresPadding(t, func(x *inner) { x.a, x.b, x.c, x.d, x.e, x.f = -1, -2, -3, -4, -5, -6 })
	type pair struct {
		a int16
		b int8
	}
	ignoresPadding(t, func(x *pair) { x.a, x.b = -1, -2 })
	ignoresPadding(t, func(x *[2]pair) { x[0].a, x[0].b, x[1].a, x[1].b = -1, -2, -3, -4 })
	type blank struct {
		a [3]int8
		_ [2]int8
		b struct{}
	}
	ignoresPadding(t, func(x *blank) { x.a, x.b = [3]int8{-1, -2, -3}, struct{}{} })
	ignoresPadding(t, func(x *complex64) { *x = complex(-1, -2) })
}

func TestASmallStructWithAPointerStaysVisibleToTheCollector(t *testing.T) {
	p := new(int)
	type wrapped struct {
		_ [0]func()
		p [1]*int
	}
	v := Encode(wrapped{p: [1]*int{p}})
	assert.Zero(t, v.word)
	assert.Same(t, p, Decode[wrapped](v).p[0])
}

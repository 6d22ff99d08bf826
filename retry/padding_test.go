package retry_test

import (
	"encoding/binary"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"unsafe"

	"github.com/stretchr/testify/assert"

	"github.com/tandem/tandem/internal/check/testkit"
	"github.com/tandem/tandem/retry"
	"github.com/tandem/tandem/stm"
	"github.com/tandem/tandem/tvar"
)

func TestAnEqualStructWakesNobodyByItsPadding(t *testing.T) {
	type padded struct {
		Bytes [5]int8 // an array, so that the struct is copied whole, with the byte that follows
		Last  int16
	}
	withPadding := func(b byte) padded {
		word := binary.NativeEndian.Uint64([]byte{1, 2, 3, 4, 5, b, 0, 0})
		return *(*padded)(unsafe.Pointer(&word)) // as large as word, and without pointers
	}
	synctest.Test(t, func(t *testing.T) {
		v := tvar.New(withPadding(0))
		var runs atomic.Int64
		waiter := testkit.StartTx(func(tx *stm.Tx) {
			runs.Add(1) //stmvet:ignore counting the runs is the point
			retry.Unless(tx, v.Get(tx).Last != 0)
		})
		before := runs.Load()
		for i := range byte(50) {
			v.Store(withPadding(1 + i))
			synctest.Wait()
			stm.Atomically(func(tx *stm.Tx) { v.Get(tx); v.Set(tx, withPadding(100+i)) })
			synctest.Wait()
		}
		assert.Equal(t, before, runs.Load())
		v.Store(padded{Last: 1})
		assert.True(t, waiter.Done())
	})
}

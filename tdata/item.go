package tdata

import (
	"reflect"
	"sync/atomic"

	"github.com/tandem/tandem/tdata/internal/kinds"
	"github.com/tandem/tandem/tvar"
)

// An item is a link of a Queue. Only next changes once it is in the list.
type item[T any] struct {
	// next is nil in the last item, and in no other. An item that has left the list may
	// point to itself, so that a snapshot which can see it does not keep all later ones.
	next tvar.Var[*item[T]]

	last     *item[T] // of the queue, if this is the first and the queue is full
	number   uint64   // how many were put before it
	isEnd    bool     // it is no item, but follows the last of a closed queue
	nextDoor bool     // it is in one block with the item before it
	value    T
}

// mustUnlink reports whether an item that is taken has to let go of the next.
func mustUnlink[T any](next *item[T]) bool { return next == nil || !next.nextDoor }

// A stock allocates items. It does so in blocks if their values are small and have no
// pointers. Any other is allocated alone, or its neighbours would keep it alive.
type stock[T any] struct {
	// These atomics only share out memory. A run that is thrown away wastes its share.
	block atomic.Pointer[block[T]]
}

type block[T any] struct {
	used  atomic.Uint64
	items [blockSize]item[T]
}

const (
	// blockSize weighs allocations against the memory of an idle queue, which keeps a
	// block once it has had that many items.
	blockSize = 16
	// maxBlockedValue is the largest value, in bytes, that goes in a block.
	maxBlockedValue = 64
)

// newItem returns an item to follow before, which may be nil.
func (s *stock[T]) newItem(before *item[T], number uint64, v T) (it *item[T]) {
	b, i := s.block.Load(), uint64(blockSize)
	if b != nil {
		i = b.used.Add(1) - 1
	}
	switch {
	case i < blockSize:
		it = &b.items[i]
		it.nextDoor = i > 0 && before == &b.items[i-1]
	case b != nil || number == blockSize && fitsBlock(reflect.TypeFor[T]()):
		b = new(block[T])
		b.used.Store(1)
		s.block.Store(b)
		it = &b.items[0]
	default:
		it = new(item[T])
	}
	it.number, it.value = number, v
	return it
}

func fitsBlock(t reflect.Type) bool {
	return t.Size() <= maxBlockedValue && kinds.IsPointerFree(t)
}

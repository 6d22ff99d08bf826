package tdata

import (
	"github.com/tandem/tandem/stm"
	"github.com/tandem/tandem/tdata/internal/btree"
)

// A table is one tree for each of its orders, and all point to the same rows. The
// interfaces keep a tree's type, which names the primary key P, out of Index's.

// A rowOrder has a table's rows in the order of a key K.
type rowOrder[K, R any] interface {
	first(tx *stm.Tx, k K) *R
	scan(tx *stm.Tx, over span[K, R], yield func(R) bool)
}

// A primaryOrder is the one that says which rows there are.
type primaryOrder[P, R any] interface {
	rowOrder[P, R]
	load(id P) *R
	keyOf(row *R) P
	compare(a, b P) int
	swap(tx *stm.Tx, row *R) (id P, old *R)
	take(tx *stm.Tx, id P) (old *R)
	len(tx *stm.Tx) int
	clear(tx *stm.Tx)
}

// A secondaryOrder follows the changes of the primary one. If a method fails or
// panics, its caller must undo its writes.
type secondaryOrder[P, R any] interface {
	put(tx *stm.Tx, id P, old, row *R) error // old is nil for a new row
	remove(tx *stm.Tx, id P, old *R)
	clear(tx *stm.Tx)
}

// A span is the part of an order that a scan covers.
type span[K, R any] struct {
	direction btree.Direction
	start     spanStart
	end       spanEnd // only for a scan that goes forward
	from, to  K
	row       *R
}

type (
	spanStart uint8
	spanEnd   uint8
)

const (
	atFirst spanStart = iota
	atKey             // at the first row whose key has reached from
	pastRow           // at the first row beyond row
)

const (
	atLast spanEnd = iota
	beforeKey
	throughKey
)

// covers reports whether a key is short of the end, given its comparison with the span's to.
func (e spanEnd) covers(comparison int) bool {
	return comparison < 0 || comparison == 0 && e == throughKey
}

// needSame checks that an index held old where its key says, which fails if the key has changed since.
func needSame[K, R any](found *btree.Entry[K, *R], old *R) {
	if found == nil || found.Value != old {
		panic("tdata: the key of a row has changed while it was in a Table; Put a changed copy, and have key functions depend on the row alone")
	}
}

// A uniqueOrder is a primary key or a unique index.
type uniqueOrder[K, P, R any, O btree.Order[K, *R]] struct {
	key  func(R) K
	tree btree.Tree[K, *R, O]
}

func (o *uniqueOrder[K, P, R, O]) keyOf(row *R) K     { return o.key(*row) }
func (o *uniqueOrder[K, P, R, O]) compare(a, b K) int { return o.tree.Order.Compare(a, b) }
func (o *uniqueOrder[K, P, R, O]) len(tx *stm.Tx) int { return o.tree.Len(tx) }
func (o *uniqueOrder[K, P, R, O]) clear(tx *stm.Tx)   { o.tree.Clear(tx) }

func (o *uniqueOrder[K, P, R, O]) first(tx *stm.Tx, k K) *R { return rowIn(o.tree.Get(tx, k)) }
func (o *uniqueOrder[K, P, R, O]) take(tx *stm.Tx, k K) *R  { return rowIn(o.tree.Delete(tx, k)) }

func (o *uniqueOrder[K, P, R, O]) load(k K) *R {
	e, ok := o.tree.TryLoad(k)
	if ok {
		return rowIn(e)
	}
	return stm.Eval(func(tx *stm.Tx) *R { return o.first(tx, k) })
}

func (o *uniqueOrder[K, P, R, O]) swap(tx *stm.Tx, row *R) (k K, old *R) {
	k = o.key(*row)
	return k, rowIn(o.tree.Swap(tx, k, row))
}

func rowIn[K, R any](e *btree.Entry[K, *R]) *R {
	if e == nil {
		return nil
	}
	return e.Value
}

func (o *uniqueOrder[K, P, R, O]) put(tx *stm.Tx, id P, old, row *R) error {
	k := o.key(*row)
	replaced := o.tree.Swap(tx, k, row)
	switch {
	case old != nil && o.compare(o.key(*old), k) == 0:
		needSame(replaced, old)
	case replaced != nil:
		return ErrDuplicate
	case old != nil:
		o.remove(tx, id, old)
	}
	return nil
}

func (o *uniqueOrder[K, P, R, O]) remove(tx *stm.Tx, _ P, old *R) {
	needSame(o.tree.Delete(tx, o.key(*old)), old)
}

func (o *uniqueOrder[K, P, R, O]) scan(tx *stm.Tx, over span[K, R], yield func(R) bool) {
	var begun func(K) bool
	switch d := over.direction; over.start {
	case atKey:
		begun = func(k K) bool { return d.Reached(o.compare(k, over.from)) }
	case pastRow:
		last := o.key(*over.row)
		begun = func(k K) bool { return d.Beyond(o.compare(k, last)) }
	}
	o.tree.Scan(tx, over.direction, begun, func(k K, row *R) bool {
		return (over.end == atLast || over.end.covers(o.compare(k, over.to))) && yield(*row)
	})
}

// A sharedOrder is an index in which rows may share a key. The primary key tells them apart.
type sharedOrder[K, P, R any] struct {
	key     func(R) K
	compare func(a, b K) int
	primary primaryOrder[P, R]
	tree    btree.Tree[keyAndID[K, P], *R, btree.Func[keyAndID[K, P], *R]]
}

type keyAndID[K, P any] struct {
	key K
	id  P
}

func newSharedOrder[K, P, R any](primary primaryOrder[P, R], key func(R) K, compare func(a, b K) int) *sharedOrder[K, P, R] {
	o := &sharedOrder[K, P, R]{key: key, compare: compare, primary: primary}
	o.tree.Options = indexNodes()
	o.tree.Order = func(a, b keyAndID[K, P]) int {
		if byKey := compare(a.key, b.key); byKey != 0 {
			return byKey
		}
		return primary.compare(a.id, b.id)
	}
	return o
}

func (o *sharedOrder[K, P, R]) clear(tx *stm.Tx) { o.tree.Clear(tx) }

func (o *sharedOrder[K, P, R]) first(tx *stm.Tx, k K) (found *R) {
	begun := func(e keyAndID[K, P]) bool { return o.compare(e.key, k) >= 0 }
	o.tree.Scan(tx, btree.Forward, begun, func(e keyAndID[K, P], row *R) bool {
		if o.compare(e.key, k) == 0 {
			found = row
		}
		return false
	})
	return found
}

func (o *sharedOrder[K, P, R]) put(tx *stm.Tx, id P, old, row *R) error {
	k := o.key(*row)
	replaced := o.tree.Swap(tx, keyAndID[K, P]{k, id}, row)
	switch {
	case old == nil:
	case replaced != nil:
		needSame(replaced, old)
	default:
		o.remove(tx, id, old)
	}
	return nil
}

func (o *sharedOrder[K, P, R]) remove(tx *stm.Tx, id P, old *R) {
	needSame(o.tree.Delete(tx, keyAndID[K, P]{o.key(*old), id}), old)
}

func (o *sharedOrder[K, P, R]) scan(tx *stm.Tx, over span[K, R], yield func(R) bool) {
	var begun func(keyAndID[K, P]) bool
	switch d := over.direction; over.start {
	case atKey:
		begun = func(e keyAndID[K, P]) bool { return d.Reached(o.compare(e.key, over.from)) }
	case pastRow:
		last := keyAndID[K, P]{o.key(*over.row), o.primary.keyOf(over.row)}
		begun = func(e keyAndID[K, P]) bool { return d.Beyond(o.tree.Order(e, last)) }
	}
	o.tree.Scan(tx, over.direction, begun, func(e keyAndID[K, P], row *R) bool {
		return (over.end == atLast || over.end.covers(o.compare(e.key, over.to))) && yield(*row)
	})
}

package tdata

import (
	"cmp"
	"iter"

	"github.com/tandem/tandem/stm"
	"github.com/tandem/tandem/tdata/internal/btree"
)

// An Index gives the rows of a [Table] in the order of a key of type K that is a function
// of the row. Rows with equal keys are in the order of their primary keys. The table keeps
// its indexes right, and its doc has their costs and conflicts.
//
// Make one with [NewIndex], [NewUniqueIndex] or their Func forms. Call these before other
// goroutines use the table. They panic once it has been written to.
type Index[K, R any] struct {
	rowScans[K, R]
}

// NewIndex adds an index to t, by key(row) in the order of [cmp.Compare].
func NewIndex[K cmp.Ordered, P, R any](t *Table[P, R], key func(R) K) *Index[K, R] {
	return NewIndexFunc(t, key, cmp.Compare[K])
}

// NewIndexFunc is [NewIndex] for a key of any type, such as a struct of several fields.
// It is ordered by compare, as for [slices.SortFunc], and keys for which that returns 0 are equal.
func NewIndexFunc[K, P, R any](t *Table[P, R], key func(R) K, compare func(a, b K) int) *Index[K, R] {
	needKey(key)
	needComparison(compare)
	order := newSharedOrder(t.made(), key, compare)
	t.addIndex(order)
	return &Index[K, R]{rowScans[K, R]{order}}
}

// NewUniqueIndex is [NewIndex] for a key that no two rows may share. See [Table.Put].
func NewUniqueIndex[K cmp.Ordered, P, R any](t *Table[P, R], key func(R) K) *Index[K, R] {
	return newUniqueIndex(t, key, btree.Natural[K, *R]{})
}

// NewUniqueIndexFunc is [NewIndexFunc] for a key that no two rows may share. See [Table.Put].
func NewUniqueIndexFunc[K, P, R any](t *Table[P, R], key func(R) K, compare func(a, b K) int) *Index[K, R] {
	needComparison(compare)
	return newUniqueIndex(t, key, btree.Func[K, *R](compare))
}

func newUniqueIndex[K, P, R any, O btree.Order[K, *R]](t *Table[P, R], key func(R) K, keys O) *Index[K, R] {
	needKey(key)
	order := &uniqueOrder[K, P, R, O]{key: key}
	order.tree.Order, order.tree.Options = keys, indexNodes()
	t.addIndex(order)
	return &Index[K, R]{rowScans[K, R]{order}}
}

func indexNodes() btree.Options {
	o := tableNodes
	o.Uncounted = true // the table has the count
	return o
}

// Get returns the first row whose key is k, and whether there is one.
func (x *Index[K, R]) Get(tx *stm.Tx, k K) (R, bool) { return valueOf(x.rows().first(tx, k)) }

// Equal returns the rows whose key is k, in the order of their primary keys.
func (x *Index[K, R]) Equal(tx *stm.Tx, k K) iter.Seq[R] {
	return x.scan(tx, span[K, R]{direction: btree.Forward, start: atKey, from: k, end: throughKey, to: k})
}

// rowScans has the iterators that Table and Index have in common.
type rowScans[K, R any] struct{ order rowOrder[K, R] }

// All returns the rows in ascending order.
func (s *rowScans[K, R]) All(tx *stm.Tx) iter.Seq[R] {
	return s.scan(tx, span[K, R]{direction: btree.Forward})
}

// Backward returns the rows in descending order.
func (s *rowScans[K, R]) Backward(tx *stm.Tx) iter.Seq[R] {
	return s.scan(tx, span[K, R]{direction: btree.Backward})
}

// From returns the rows with lo ≤ key, in ascending order.
func (s *rowScans[K, R]) From(tx *stm.Tx, lo K) iter.Seq[R] {
	return s.scan(tx, span[K, R]{direction: btree.Forward, start: atKey, from: lo})
}

// BackwardFrom returns the rows with key ≤ hi, in descending order.
func (s *rowScans[K, R]) BackwardFrom(tx *stm.Tx, hi K) iter.Seq[R] {
	return s.scan(tx, span[K, R]{direction: btree.Backward, start: atKey, from: hi})
}

// Range returns the rows with lo ≤ key < hi, in ascending order.
func (s *rowScans[K, R]) Range(tx *stm.Tx, lo, hi K) iter.Seq[R] {
	return s.scan(tx, span[K, R]{direction: btree.Forward, start: atKey, from: lo, end: beforeKey, to: hi})
}

// After returns the rows that come after row, in ascending order. So it goes on where a
// page ended. Only row's key and primary key matter, and it need not be in the table.
func (s *rowScans[K, R]) After(tx *stm.Tx, row R) iter.Seq[R] {
	return s.scan(tx, span[K, R]{direction: btree.Forward, start: pastRow, row: &row})
}

// Before is After for the rows that come before row, in descending order.
func (s *rowScans[K, R]) Before(tx *stm.Tx, row R) iter.Seq[R] {
	return s.scan(tx, span[K, R]{direction: btree.Backward, start: pastRow, row: &row})
}

func (s *rowScans[K, R]) scan(tx *stm.Tx, over span[K, R]) iter.Seq[R] {
	return func(yield func(R) bool) { s.rows().scan(tx, over, yield) }
}

func (s *rowScans[K, R]) rows() rowOrder[K, R] {
	if s.order == nil {
		panic("tdata: Table or Index has no key function; make it with NewTable, NewIndex or one of their kind")
	}
	return s.order
}

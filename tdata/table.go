package tdata

import (
	"cmp"
	"errors"
	"sync/atomic"

	"github.com/tandem/tandem/orelse"
	"github.com/tandem/tandem/stm"
	"github.com/tandem/tandem/tdata/internal/btree"
)

// ErrDuplicate is the error of a [Table.Put] that would give two rows the same key in a unique index.
var ErrDuplicate = errors.New("tdata: duplicate key in a unique index")

// A Table holds rows of type R, in the order of a primary key of type K that is a
// function of the row. Each [Index] gives the same rows in another order. Make a table with
// [NewTable] or [NewTableFunc], and then its indexes, before it is shared or written to.
//
// A table keeps one copy of each row, so a struct is a good R. A row is immutable,
// with all that it points to: to change one, Put a changed copy. Key and comparison
// functions run inside transactions, so they must have no effects, and always give the same
// answer. If one panics, the table is as it was.
//
// The table and each index are a B+ tree, as a [SortedMap] is. Len costs O(1), and Clear O(1)
// for each tree. Get costs O(log n), and an iterator O(log n) to start and O(1) a step. Put
// and Delete cost O(log n) and a copy of a leaf in each tree, or of two where the row moves.
// With keys that are ints, a row takes about 30 bytes beyond its own size, and 40 for
// each index. One deleted key may stay as the boundary between two leaves.
//
// Writers of different rows seldom conflict, unless the rows share a leaf of up to 19 in
// the table or in an index. So they do in a small table, or if a key only ever rises.
// Len conflicts with every insert and delete, an iterator with writes to the leaves that it
// has covered, and Clear with everything.
//
// A transaction that queries and then retries is a watch. It wakes when a row that it has
// read changes or one comes into its range, and sleeps through nearly all changes in
// other leaves. No order among waiters is promised.
//
// The loop over an iterator may change the table. Each step finds the next row as the
// table is then, so a row that has moved ahead comes again. An iterator that is stepped
// by [iter.Pull] inside a branch must not be used once that branch is undone.
type Table[K, R any] struct {
	rowScans[K, R]
	primary primaryOrder[K, R]
	indexes []secondaryOrder[K, R] // fixed before the table is shared

	// inUse is set by the first write, committed or not. It orders nothing, and only
	// shows up an index that comes too late.
	inUse atomic.Bool
}

// NewTable returns an empty table whose primary key is key(row), in the order of [cmp.Compare].
func NewTable[K cmp.Ordered, R any](key func(R) K) *Table[K, R] {
	return newTable(key, btree.Natural[K, *R]{})
}

// NewTableFunc is [NewTable] for a key of any type, such as a struct of several fields.
// It is ordered by compare, as for [slices.SortFunc], and keys for which that returns 0 are one key.
func NewTableFunc[K, R any](key func(R) K, compare func(a, b K) int) *Table[K, R] {
	needComparison(compare)
	return newTable(key, btree.Func[K, *R](compare))
}

func newTable[K, R any, O btree.Order[K, *R]](key func(R) K, order O) *Table[K, R] {
	needKey(key)
	primary := &uniqueOrder[K, K, R, O]{key: key}
	primary.tree.Order, primary.tree.Options = order, tableNodes
	return &Table[K, R]{rowScans: rowScans[K, R]{primary}, primary: primary}
}

// tableNodes has the default sizes. Tests make them small.
var tableNodes = btree.Options{QuickScans: true}

func needKey[K, R any](key func(R) K) {
	if key == nil {
		panic("tdata: nil key function; pass one that returns the key of a row")
	}
}

func needComparison[K any](compare func(a, b K) int) {
	if compare == nil {
		panic("tdata: nil comparison; pass a function such as time.Time.Compare")
	}
}

// Get returns the row whose primary key is k, and whether there is one.
func (t *Table[K, R]) Get(tx *stm.Tx, k K) (R, bool) { return valueOf(t.made().first(tx, k)) }

// Load is [Table.Get] as a whole operation, on a faster path.
func (t *Table[K, R]) Load(k K) (R, bool) { return valueOf(t.made().load(k)) }

// Put adds row, or replaces the one with the same primary key, and updates every
// index. If another row has its key in a unique index, Put changes nothing and
// returns [ErrDuplicate].
func (t *Table[K, R]) Put(tx *stm.Tx, row R) error {
	indexes := t.freezeIndexes()
	return orelse.Catch(tx, func(tx *stm.Tx) error { // which undoes the first trees if a later one refuses
		id, old := t.primary.swap(tx, &row)
		for _, index := range indexes {
			err := index.put(tx, id, old, &row)
			if err != nil {
				return err
			}
		}
		return nil
	})
}

// Delete removes the row whose primary key is k, also from every index, and reports
// whether it was there.
func (t *Table[K, R]) Delete(tx *stm.Tx, k K) (found bool) {
	indexes := t.freezeIndexes()
	orelse.First(tx, func(tx *stm.Tx) { // which undoes the first trees if a later one's key function panics
		old := t.primary.take(tx, k)
		found = old != nil
		if found {
			for _, index := range indexes {
				index.remove(tx, k, old)
			}
		}
	})
	return found
}

// Len returns the number of rows.
func (t *Table[K, R]) Len(tx *stm.Tx) int { return t.made().len(tx) }

// Clear removes all rows. A snapshot that is open keeps what the first Clear removes.
func (t *Table[K, R]) Clear(tx *stm.Tx) {
	for _, index := range t.freezeIndexes() {
		index.clear(tx)
	}
	t.primary.clear(tx)
}

func (t *Table[K, R]) made() primaryOrder[K, R] {
	if t == nil || t.primary == nil {
		panic("tdata: Table has no key function; make it with NewTable or NewTableFunc")
	}
	return t.primary
}

// freezeIndexes returns the indexes, to which none can be added any more.
func (t *Table[K, R]) freezeIndexes() []secondaryOrder[K, R] {
	t.made()
	if !t.inUse.Load() {
		t.inUse.Store(true)
	}
	return t.indexes
}

func (t *Table[K, R]) addIndex(index secondaryOrder[K, R]) {
	t.made()
	if t.inUse.Load() {
		panic("tdata: new index of a Table that has been written to; make all its indexes before the first Put")
	}
	t.indexes = append(t.indexes, index)
}

func valueOf[R any](row *R) (r R, ok bool) {
	if row == nil {
		return r, false
	}
	return *row, true
}

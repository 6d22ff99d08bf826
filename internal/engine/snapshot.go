package engine

import (
	"slices"

	"github.com/tandem/tandem/internal/prim"
)

// A snapshot is the state at the instant when it joined openSnapshots. Every
// commit that takes effect later finds it there, and hands it the values that
// it overwrites.
//
// Versions cannot tell which cells are newer than a snapshot: a hot cell's runs
// ahead of the clock, and so looks newer than a snapshot that began after it.
type snapshot struct {
	overwritten prim.Map // from *Cell to value; reading it holds up no writer
}

// A snapshotList is immutable, so that commits can use it without a lock.
type snapshotList []*snapshot

// openSnapshots is nil while none is open, which costs a commit this one load.
var openSnapshots prim.Pointer[snapshotList]

// Snapshot runs body once, on the state at its start.
func Snapshot(body func(*Tx)) {
	tx := newTx()
	tx.inSnapshot(body)
	tx.finish()
}

func (tx *Tx) inSnapshot(body func(*Tx)) {
	s := new(snapshot)
	editSnapshots(func(l snapshotList) snapshotList { return append(l, s) })
	tx.mode, tx.snapshot = snapshotting, s
	tx.debug.enter(false)
	defer func() {
		tx.debug.leave()
		tx.mode, tx.snapshot = ended, nil
		editSnapshots(func(l snapshotList) snapshotList {
			return slices.DeleteFunc(l, func(other *snapshot) bool { return other == s })
		})
	}()
	body(tx)
}

// editSnapshots replaces the list by an edited copy, in one swap.
func editSnapshots(edit func(snapshotList) snapshotList) {
	for {
		var list snapshotList
		old := openSnapshots.Load()
		if old != nil {
			list = slices.Clone(*old)
		}
		var edited *snapshotList
		if list = edit(list); len(list) > 0 {
			edited = &list
		}
		if openSnapshots.CompareAndSwap(old, edited) {
			return
		}
	}
}

// preserve saves the value of a locked cell for the snapshots that lack it.
func (l *snapshotList) preserve(c *Cell) {
	for _, s := range *l {
		if _, saved := s.overwritten.Load(c); !saved {
			s.overwritten.Store(c, c.value())
		}
	}
}

// read must look at the cell first. A commit saves before it publishes, so if
// the value is too new, the old one is in the table by then.
func (s *snapshot) read(c *Cell) Value {
	v := c.load()
	saved, _ := s.overwritten.Load(c)
	if old, ok := saved.(Value); ok {
		return old
	}
	return v
}

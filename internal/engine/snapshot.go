package engine

import (
	"cmp"
	"slices"

	"github.com/tandem/tandem/internal/prim"
)

// A snapshot sees the versions up to its horizon, which comes from leap. A commit
// that overwrites one of them hangs the old value on the cell, once for all the
// snapshots that can see it. One of those owns the old value, and when it closes
// passes it to another, or unhooks it.
var snapshots struct {
	mu   prim.Mutex // never held while waiting for a cell, so committers may take it
	open []snapshot // by horizon
}

type snapshot struct {
	horizon stamp
	owned   *oldValue
}

// An oldValue is what a cell held from one version until another.
type oldValue struct {
	cell        *Cell
	value       Value
	from, until stamp

	// These change under snapshots.mu. Readers follow older without it, and so it
	// stays set in a value that has been unhooked.
	older     prim.Pointer[oldValue]
	newer     *oldValue
	nextOwned *oldValue
}

// Snapshot runs body once, on the state at its start.
func Snapshot(body func(*Tx)) {
	CheckNotNested()
	horizon := openSnapshot()
	runSnapshot(body, horizon, func() { closeSnapshot(horizon) })
}

// runSnapshot runs body on an open snapshot. It calls release however body ends, and
// before the hooks, which run with nothing held.
func runSnapshot(body func(*Tx), horizon stamp, release func()) {
	tx := newTx()
	tx.meter = meter{} // a snapshot is not a commit to count
	tx.horizon = horizon
	func() {
		defer release()
		tx.attempt(body, snapshotting)
	}()
	tx.afterCommit()
	tx.reset()
	tx.recycle()
}

func openSnapshot() (horizon stamp) {
	snapshots.mu.Lock()
	defer snapshots.mu.Unlock()
	clock.keepBelow.Store(^stamp(0)) // until the horizon is known, every commit asks
	horizon = leap()
	snapshots.open = append(snapshots.open, snapshot{horizon: horizon})
	clock.keepBelow.Store(horizon + tick)
	return horizon
}

func closeSnapshot(horizon stamp) {
	snapshots.mu.Lock()
	i := snapshotsBelow(horizon)
	owned := snapshots.open[i].owned
	snapshots.open = slices.Delete(snapshots.open, i, i+1)
	if i == 0 && len(snapshots.open) == 0 {
		snapshots.open = emptied(snapshots.open)
		clock.keepBelow.Store(0)
	} else if i == len(snapshots.open) {
		clock.keepBelow.Store(snapshots.open[i-1].horizon + tick)
	}
	snapshots.mu.Unlock()

	for owned != nil {
		old := owned
		snapshots.mu.Lock() // for each, so that writers do not wait for them all
		if owned, old.nextOwned = old.nextOwned, nil; !old.findOwner() {
			old.unhook()
		}
		snapshots.mu.Unlock()
	}
}

// snapshotsBelow counts the open snapshots that are too old to see a version.
func snapshotsBelow(version stamp) int {
	switch open := snapshots.open; {
	case len(open) == 0 || version <= open[0].horizon:
		return 0
	case version > open[len(open)-1].horizon:
		return len(open)
	default:
		i, _ := slices.BinarySearchFunc(open, version, func(s snapshot, v stamp) int { return cmp.Compare(s.horizon, v) })
		return i
	}
}

// findOwner returns false if no open snapshot can see old. It picks the middle one
// of those that can, so that old is passed on seldom whichever end closes first.
func (old *oldValue) findOwner() bool {
	first, end := snapshotsBelow(old.from), snapshotsBelow(old.until)
	if first == end {
		return false
	}
	owner := &snapshots.open[(first+end)/2]
	old.nextOwned, owner.owned = owner.owned, old
	return true
}

// anySnapshot must follow a commit's load of the clock. A snapshot announces itself
// before it moves the clock, so a commit that comes after it also finds it.
func anySnapshot() bool { return clock.keepBelow.Load() != 0 }

// keepOldValue saves the value of a locked cell, if a snapshot can see it. A zero
// value needs no record, which also lets a cell that is newer than the snapshot
// be collected.
func (c *Cell) keepOldValue(now stamp) {
	from, v := c.stamp.Load()&^flags, c.value()
	if from >= clock.keepBelow.Load() || v == (Value{}) {
		return
	}
	until := c.nextStamp(now) &^ flags
	old := &oldValue{cell: c, value: v, from: from, until: until}
	snapshots.mu.Lock()
	defer snapshots.mu.Unlock()
	if !old.findOwner() {
		return
	}
	if older := c.history.Load(); older != nil {
		old.older.Store(older)
		older.newer = old
	}
	c.history.Store(old)
}

func (old *oldValue) unhook() {
	older, link := old.older.Load(), &old.cell.history
	if old.newer != nil {
		link = &old.newer.older
	}
	link.Store(older)
	if older != nil {
		older.newer = old.newer
	}
}

// readAt must look at the cell before its history. A commit saves before it
// publishes, so if the value is too new, the old one is there by then.
func (c *Cell) readAt(horizon stamp) Value {
	if v, version := c.read(); version <= horizon {
		return v
	}
	for old := c.history.Load(); old != nil && old.until > horizon; old = old.older.Load() {
		if old.from <= horizon {
			return old.value
		}
	}
	return Value{}
}

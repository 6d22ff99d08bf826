package engine

import (
	"math/rand/v2"

	"github.com/tandem/tandem/internal/prim"
)

// A snapshot sees the versions up to its horizon, which comes from leap. A commit
// that overwrites one of them keeps the old value in the cell's history, once for all
// the snapshots that can see it. One of those owns the old value, and when it closes
// passes it to another, or discards it.
//
// The open snapshots form a treap (Seidel and Aragon): a search tree by horizon, and a
// heap by a random priority. So opening, closing and finding an owner take O(log n) steps
// on average. The owner is the snapshot of the highest priority among those that see the
// value. As that is a random one, a value is passed on O(log n) times in any order of
// closing. Were it the oldest, the newest or the middle one, some order would pass it n times.
var snapshots openSnapshots

type openSnapshots struct {
	mu         prim.Mutex // guards all snapshots; never held while waiting for a cell, so committers may take it
	root       *snapshot
	priorities rand.PCG  // with a fixed seed, so that explored schedules repeat
	spare      prim.Pool // of closed snapshots, so that Snapshot allocates nothing
}

type snapshot struct {
	horizon      stamp
	priority     uint64
	older, newer *snapshot // the subtrees
	owned        *oldValue
}

// Snapshot runs body once, on the state at its start.
func Snapshot(body func(*Tx)) {
	Gate()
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
	tx.finish(true)
}

// anySnapshot must follow a commit's load of the clock. A snapshot announces itself
// before it moves the clock, so a commit that comes after it also finds it.
func anySnapshot() bool { return clock.keepBelow.Load() != 0 }

func openSnapshot() (horizon stamp) {
	s, ok := snapshots.spare.Get().(*snapshot)
	if !ok {
		s = new(snapshot)
	}
	snapshots.mu.Lock()
	defer snapshots.mu.Unlock()
	clock.keepBelow.Store(^stamp(0)) // until the horizon is known, every commit asks
	s.horizon, s.priority = leap(), snapshots.priorities.Uint64()
	snapshots.root = joinSnapshots(snapshots.root, s)
	clock.keepBelow.Store(s.horizon + tick)
	return s.horizon
}

func closeSnapshot(horizon stamp) {
	for old := removeSnapshot(horizon); old != nil; {
		snapshots.mu.Lock() // for each, so that writers do not wait for them all
		next := old.nextOwned
		old.nextOwned = nil
		adopted := old.findOwner()
		if !adopted {
			old.discard()
		}
		snapshots.mu.Unlock()
		old = next
	}
}

// removeSnapshot takes a snapshot out of the tree, and returns the values that it owned.
func removeSnapshot(horizon stamp) (owned *oldValue) {
	snapshots.mu.Lock()
	defer snapshots.mu.Unlock()
	link := snapshotBetween(horizon, horizon+tick)
	s := *link
	*link = joinSnapshots(s.older, s.newer)
	owned, *s = s.owned, snapshot{}
	snapshots.spare.Put(s)

	var keepBelow stamp
	for open := snapshots.root; open != nil; open = open.newer {
		keepBelow = open.horizon + tick
	}
	if keepBelow <= horizon { // otherwise it is unchanged, and commits keep their cache line
		clock.keepBelow.Store(keepBelow)
	}
	return owned
}

// findOwner gives old to an open snapshot that can see it, or returns false.
func (old *oldValue) findOwner() bool {
	owner := *snapshotBetween(old.from, old.until)
	if owner == nil {
		return false
	}
	old.nextOwned, owner.owned = owner.owned, old
	return true
}

// snapshotBetween returns the link to the topmost snapshot with a horizon in [from, until).
// The link holds nil if there is none.
func snapshotBetween(from, until stamp) **snapshot {
	link := &snapshots.root
	for s := *link; s != nil; s = *link {
		switch {
		case s.horizon < from:
			link = &s.newer
		case s.horizon >= until:
			link = &s.older
		default:
			return link
		}
	}
	return link
}

// joinSnapshots makes one tree of two, where all of the first are older than the second.
func joinSnapshots(older, newer *snapshot) *snapshot {
	switch {
	case older == nil:
		return newer
	case newer == nil:
		return older
	case older.priority > newer.priority:
		older.newer = joinSnapshots(older.newer, newer)
		return older
	default:
		newer.older = joinSnapshots(older, newer.older)
		return newer
	}
}

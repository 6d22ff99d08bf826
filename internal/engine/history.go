package engine

import (
	"sort"

	"github.com/tandem/tandem/internal/prim"
)

// A cell's history has the old values that open snapshots can see, oldest first. The
// cell points to the first, which is most often the only one, and that to an array of
// the later ones. The history changes under snapshots.mu, and readers take no lock:
//
//   - A commit adds the old value before it publishes the new one. So a reader that has
//     found the cell too new then finds the value that it needs.
//   - An array is only appended to, and is replaced by a copy when it is full or half
//     discarded. A reader may finish on the old array, which has its value too.
//   - A value that no open snapshot can see is discarded in place. No later snapshot can
//     see it either, so readers look at its versions, which stay, and never at the rest.

// An oldValue is what a cell held from one version until another.
type oldValue struct {
	from, until stamp
	value       Value
	cell        *Cell // nil once discarded
	nextOwned   *oldValue
	later       prim.Pointer[laterValues] // only in a history's first; nil unless one of them is kept
}

type laterValues struct {
	slots []*oldValue
	used  prim.Uint64 // stored after the slot that it adds, and so publishes that
	kept  int         // how many are not discarded
}

// readAt returns the value that c had at an open snapshot's horizon.
func (c *Cell) readAt(horizon stamp) Value {
	if v, version := c.read(); version <= horizon {
		return v
	}
	old := c.history.Load()
	if old != nil && old.until <= horizon {
		old = old.later.Load().firstAfter(horizon)
	}
	if old == nil || old.from > horizon {
		return Value{}
	}
	return old.value
}

// keepOldValue saves the value of a locked cell, if a snapshot can see it. A zero
// value needs no record, which also lets a cell that is newer than the snapshot
// be collected.
func (c *Cell) keepOldValue(now stamp) {
	from, v := c.stamp.Load()&^flags, c.value()
	if from >= clock.keepBelow.Load() || v == (Value{}) {
		return
	}
	old := &oldValue{cell: c, value: v, from: from, until: c.nextStamp(now) &^ flags}
	snapshots.mu.Lock()
	defer snapshots.mu.Unlock()
	adopted := old.findOwner()
	if !adopted {
		return
	}
	first := c.history.Load()
	if first == nil {
		c.history.Store(old)
		return
	}
	later := first.later.Load()
	if later == nil || len(later.list()) == len(later.slots) {
		later = later.compacted()
		first.later.Store(later)
	}
	later.add(old)
}

// discard releases old's value at once, and its record within amortised O(1) steps.
func (old *oldValue) discard() {
	c := old.cell
	old.cell, old.value = nil, Value{}
	first := c.history.Load()
	later := first.later.Load()
	if old != first {
		later.kept--
		if later.kept == 0 {
			later = nil
		} else if 2*later.kept < len(later.list()) {
			later = later.compacted()
		}
		first.later.Store(later)
	}
	if first.cell == nil && later == nil {
		c.history.Store(nil)
	}
}

func (l *laterValues) list() []*oldValue {
	if l == nil {
		return nil
	}
	return l.slots[:l.used.Load()]
}

// firstAfter returns the first value that was replaced after a horizon, or nil.
func (l *laterValues) firstAfter(horizon stamp) *oldValue {
	list := l.list()
	i := sort.Search(len(list), func(i int) bool { return list[i].until > horizon })
	if i == len(list) {
		return nil
	}
	return list[i]
}

func (l *laterValues) add(old *oldValue) {
	used := l.used.Load()
	l.slots[used] = old
	l.used.Store(used + 1)
	l.kept++
}

// compacted returns a copy of the values that are kept, with room for as many again and one.
func (l *laterValues) compacted() *laterValues {
	kept := 0
	if l != nil {
		kept = l.kept
	}
	slots := make([]*oldValue, 0, 2*kept+1)
	for _, old := range l.list() {
		if old.cell != nil {
			slots = append(slots, old)
		}
	}
	compact := &laterValues{slots: slots[:cap(slots)], kept: kept}
	compact.used.Store(uint64(kept))
	return compact
}

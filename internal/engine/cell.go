package engine

import "github.com/tandem/tandem/internal/prim"

// A stamp is a cell's version, above two flags.
type stamp = uint64

const (
	locked   stamp = 1 << iota // a commit is under way; only it may change the cell
	reserved                   // a protected run depends on the value
	tick                       // one step of the version

	flags = locked | reserved
)

// A Cell is an untyped transactional variable. The zero Cell holds the zero
// value of any type.
type Cell struct {
	stamp prim.Uint64
	// word and ptr hold the value. They change only under the lock, and are
	// atomic because readers take no lock.
	word prim.Uint64
	ptr  prim.Pointer[byte]
	// queue is made by the first who waits for the cell, and is never replaced.
	queue prim.Pointer[waitQueue]
	// history is the first of the old values that are kept for open snapshots. It
	// changes under snapshots.mu, and is atomic because they read without it.
	history prim.Pointer[oldValue]
}

// value returns what c holds, whether or not it is locked. The two loads cannot
// tear: each type of value uses one of the fields and leaves the other zero.
func (c *Cell) value() Value {
	return Value{c.word.Load(), c.ptr.Load()}
}

// Init gives a value to a zero cell that is not yet shared.
func (c *Cell) Init(v Value) {
	if v.ptr != nil {
		c.ptr.Store(v.ptr)
	} else if v.word != 0 {
		c.word.Store(v.word)
	}
}

// Peek is one try at read. It fails if c is locked or reserved, or has just changed.
func (c *Cell) Peek() (_ Value, version uint64, ok bool) {
	version, v := c.stamp.Load()&^flags, Value{c.word.Load(), c.ptr.Load()}
	return v, version, c.stamp.Load() == version
}

// read returns a committed value and its version. An unlocked stamp that is the
// same on both sides of the value shows that no commit came between.
func (c *Cell) read() (Value, stamp) {
	for {
		s := c.unlocked()
		if v := c.value(); c.stamp.Load() == s {
			return v, s &^ reserved
		}
	}
}

// Load returns a value that was current at some instant of the call. It needs
// no second look at the stamp: the value was either there when the cell was
// seen unlocked, or comes from a commit that has taken effect since.
//
// Skipping the first look too would be wrong. Between a commit's stores to x
// and y, one goroutine could load the new x and then the old y.
func (c *Cell) Load() Value {
	c.unlocked()
	return c.value()
}

// unlocked waits until no commit holds c, and returns its stamp.
func (c *Cell) unlocked() stamp {
	if s := c.stamp.Load(); s&locked == 0 {
		return s
	}
	return c.unlockedSlow()
}

// yielders lets one goroutine at a time poll a cell whose committer has lost
// its core. With more threads than cores, many pollers would use up the time
// that the committer needs. Committers never take it (invariant 2).
var yielders prim.Mutex

func (c *Cell) unlockedSlow() stamp {
	for range lockSpins {
		if s := c.stamp.Load(); s&locked == 0 {
			return s
		}
	}
	yielders.Lock()
	defer yielders.Unlock()
	for {
		if s := c.stamp.Load(); s&locked == 0 {
			return s
		}
		prim.Yield()
	}
}

// lockAt locks c if it is at that version, and neither locked nor reserved. The
// one swap both checks a read and takes the lock.
func (c *Cell) lockAt(version stamp) bool { return c.stamp.CompareAndSwap(version, version|locked) }

// unlock gives c back as it was. Nobody else changes a locked stamp.
func (c *Cell) unlock() { c.stamp.Store(c.stamp.Load() &^ locked) }

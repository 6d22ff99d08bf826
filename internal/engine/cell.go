package engine

import "github.com/tandem/tandem/internal/prim"

// A stamp is a cell's version, above two flags.
type stamp = uint64

const (
	locked   stamp = 1 << iota // a commit is under way; only it may change the cell
	reserved                   // the holder of the turn depends on the value
	tick                       // one step of the version
)

// A Cell is an untyped transactional variable. The zero Cell holds the zero
// value of any type.
type Cell struct {
	stamp prim.Uint64
	// word and ptr hold the value. They change only under the lock, and are
	// atomic because readers take no lock.
	word prim.Uint64
	ptr  prim.Pointer[byte]
	// queue is made by the first waiter and never replaced.
	queue prim.Pointer[waitQueue]
}

// value returns what c holds, whether or not it is locked. The two loads cannot
// tear: each type of value uses one of the fields and leaves the other zero.
func (c *Cell) value() Value {
	return Value{c.word.Load(), c.ptr.Load()}
}

// init gives a value to a zero cell that is not yet shared. Whatever shares it
// later orders the store.
func (c *Cell) init(v Value) {
	if v.ptr != nil {
		c.ptr.Store(v.ptr)
	} else if v.word != 0 {
		prim.StoreRelease(&c.word, v.word)
	}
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

// load returns a value that was current at some instant of the call. It needs
// no second look at the stamp: the value was either there when the cell was
// seen unlocked, or comes from a commit that has taken effect since.
//
// Skipping the first look too would be wrong. Between a commit's stores to x
// and y, one goroutine could load the new x and then the old y.
func (c *Cell) load() Value {
	if c.stamp.Load()&locked != 0 {
		c.unlockedSlow()
	}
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

// tryLock locks c unless one of the flags in barred is set, and returns the
// stamp that it had.
func (c *Cell) tryLock(barred stamp) (stamp, bool) {
	s := c.stamp.Load()
	return s, s&barred == 0 && c.stamp.CompareAndSwap(s, s|locked)
}

// publish stores v and unlocks c, which had the stamp old, for a commit that
// saw the clock at now. The stamp goes last, so that it vouches for the value.
//
// Release stores are enough. Until they land, others see the lock and wait, and
// what the committer loads next was already ordered by taking that lock.
func (c *Cell) publish(v Value, old, now stamp) {
	if c.ptr.Load() != v.ptr {
		c.ptr.Store(v.ptr)
	}
	prim.StoreReleaseBoth(&c.word, v.word, &c.stamp, nextStamp(old, now))
}

// reserve keeps other writers from c until unreserve, and reports whether c was
// free before. The swap fails if a committer got in first, whose result must
// then be awaited.
func (c *Cell) reserve() bool {
	for {
		s := c.unlocked()
		if s&reserved != 0 {
			return false
		}
		if c.stamp.CompareAndSwap(s, s|reserved) {
			return true
		}
	}
}

// unreserve clears the flag alone: if the holder's own commit has cleared it
// already, another may have the lock by now.
func (c *Cell) unreserve() { c.stamp.And(^reserved) }

// isReserved is a hint, which may be out of date at once.
func (c *Cell) isReserved() bool { return c.stamp.Load()&reserved != 0 }

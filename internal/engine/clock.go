package engine

import "github.com/tandem/tandem/internal/prim"

// The clock lets a large transaction check a read in O(1). A commit loads it
// with its writes locked, and stamps them higher. So if the clock once showed
// t, an unlocked cell stamped t or less has not been written since.
//
// That holds however the clock moves forward, so commits need not tick it,
// which would make every core fight over its cache line. It moves when a reader
// meets a version above it, or when a version gets maxLead ahead. Because of
// the second rule, one move overtakes every existing version, and a scan over
// cells with rising versions revalidates once rather than once for each.
var clock struct {
	_   cacheLine
	now prim.Uint64
	// keepBelow is above the newest open snapshot's horizon, or 0 if none is open.
	// It changes under snapshots.mu, and is here because commits load both.
	keepBelow prim.Uint64
	_         cacheLine
}

// cacheLine keeps apart what different cores write. It spans two 64-byte lines,
// because processors fetch them in pairs.
type cacheLine [128]byte

// nextStamp returns the stamp that is to unlock c, in a commit that saw the clock
// at now. It keeps a reservation.
func (c *Cell) nextStamp(now stamp) stamp {
	s := c.stamp.Load()
	next := max(s&^flags, now) + tick
	if next > now+maxLead*tick {
		advance(now)
	}
	return next | s&reserved
}

// advance moves the clock on from now. If the swap fails, another has done so.
func advance(now stamp) { clock.now.CompareAndSwap(now, now+maxLead*tick) }

// clockAtLeast returns a reading of the clock that is not below s.
func clockAtLeast(s stamp) stamp {
	for {
		now := clock.now.Load()
		if now >= s {
			return now
		}
		advance(now)
	}
}

// leap moves the clock to a reading that divides all commits. One that has loaded
// the clock already gives versions at most maxLead+1 above what it loaded, and so
// not above the result. Every later one gives versions above it.
//
// A plain reading would not do: a hot cell's version runs ahead of the clock, and
// would look newer than a snapshot that began after it was written.
func leap() stamp { return clock.now.Add(2 * maxLead * tick) }

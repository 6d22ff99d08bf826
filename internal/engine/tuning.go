package engine

import (
	"time"

	"github.com/tandem/tandem/internal/prim"
)

// Under exploration, scaled is 0, which shrinks each threshold so that a
// scenario of a few steps reaches the paths behind it.
const scaled = prim.Scale

const (
	// A run's first reads get entries, since they are the likeliest to be written.
	// Up to smallLog so does any read above the horizon, which checks the others.
	firstEntries = 1 + 3*scaled
	smallLog     = 2 + 6*scaled

	// shortLog is how many cells are found faster by a scan than by a hash, and are
	// checked again faster than the clock is moved.
	shortLog = 2 + 14*scaled

	// shortReadLog is up to how many reads repeats are not worth dropping.
	shortReadLog = 1024

	// maxExtensions bounds how often one run may check a large log again, which
	// keeps the run linear. Needing more counts as a conflict.
	maxExtensions = 2 + 14*scaled

	// A call is protected after maxLosses conflicts, and takes the turn after
	// maxProtectedLosses more. That leaves room below the promised 16 runs for the
	// run that then wins, and for the extra run of the stmdebug build.
	maxLosses          = 2 + 6*scaled
	maxProtectedLosses = 1 + 4*scaled

	// firstPause, in turns of an empty loop, is about the length of a few small transactions.
	// The winner of a conflict gets through those with the cells in its own cache.
	firstPause   = 4096 * scaled
	maxDoublings = 4

	// reservedSpins is how often a reserved cell is polled before the poller sleeps: about
	// as long as a small protected run takes on another core.
	reservedSpins = 1 + 2047*scaled

	// A protected call is handed a cell once it has been woken in vain so often. A writer
	// becomes protected only after far more, since a crowd that all do so forms a convoy.
	maxProtectedWakeUps = 1 + 2*scaled
	maxKeptOut          = 3 + 253*scaled

	// maxLead is how far a version may run ahead of the clock. A hot cell moves
	// the clock once in so many commits. Even at one such move every 100 ns, 62
	// bits of version last for over 100 years.
	maxLead = 2 + 126*scaled

	// lockSpins is how often a locked cell is polled before the poller yields:
	// about as long as a small commit takes on another core.
	lockSpins = 1 + 511*scaled

	// A waiter is starving once it has been passed over for starvingAfter, which is
	// half of what sync.Mutex allows, or starvingPasses times. The count is for
	// synctest, whose clock stands still, and for cells that change very fast.
	starvingAfter  = 500 * time.Microsecond
	starvingPasses = 2 + 30*scaled

	// A waiter is a watcher after so many wake-ups in vain. By then it has starved, and has had
	// its claims.
	watcherAfter = 1 + (2*starvingPasses-1)*scaled

	// Writers spin for a claimant's body until either limit. Each is ample for a short body.
	// Only the count works inside synctest.
	maxClaimTime  = 100 * time.Microsecond
	maxClaimSpins = 1 + 32767*scaled

	// maxPassedOn bounds the waiters that share one maxClaimTime. It too is for synctest.
	maxPassedOn = 2 + 254*scaled

	// Claims that have held writers up for claimBudget are followed by a rest, so many times as
	// long. For a waiter the budget is up to twice that, and inside synctest it is a count.
	claimBudget    = 100 * time.Microsecond
	freeClaims     = 2 + 30*scaled
	cellRest       = 2
	claimantRest   = 16
	protectionRest = 8
	maxRest        = time.Second

	// minProtectionRest is the shortest that is worth a timer. The runs that a call must
	// lose before it is protected again take about as long.
	minProtectionRest = 100 * time.Microsecond

	// maxSearch is how far anybody looks along a list that can hold thousands of waiters.
	maxSearch = 8

	// narrowWait is up to how many queues a waiter can join or leave in a few microseconds.
	narrowWait = 1 + 255*scaled

	// maxKept is the most room that a pooled slice keeps, unless it is in a log.
	maxKept = 4096
)

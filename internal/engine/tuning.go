package engine

import "github.com/tandem/tandem/internal/prim"

// Under exploration, scaled is 0, which shrinks each threshold so that a
// scenario of a few steps reaches the paths behind it.
const scaled = prim.Scale

const (
	// smallReads is how many reads are kept consistent by checking all the
	// earlier ones. Beyond it that costs more than consulting the clock.
	smallReads = 2 + 6*scaled

	// smallWrites is how many writes are found faster by a scan than by a hash.
	smallWrites = 2 + 14*scaled

	// maxExtensions bounds how often one run may revalidate a large read set,
	// which keeps the run linear. Needing more counts as a conflict.
	maxExtensions = 2 + 14*scaled

	// maxLosses is how many conflicts a call accepts before it takes the turn.
	// It leaves room below the promised 16 runs for the run that then wins, for
	// Update's first try and for the extra run of the stmdebug build.
	maxLosses = 2 + 6*scaled

	// maxLead is how far a version may run ahead of the clock. A hot cell moves
	// the clock once in so many commits. Even at one such move every 100 ns,
	// 62 bits of version last for over 50 years.
	maxLead = 2 + 254*scaled

	// lockSpins is how often a locked cell is polled before the poller yields:
	// about as long as a small commit takes on another core.
	lockSpins = 1 + 511*scaled

	// firstCompaction is the length at which a read log is first searched for
	// repeats. Shorter logs are cheaper to keep than to search.
	firstCompaction = 2048

	// maxPooled is the longest log that a pooled transaction keeps.
	maxPooled = 4096
)

package engine

import "github.com/tandem/tandem/internal/prim"

const (
	// firstPause, in turns of an empty loop, is about the length of a few small
	// transactions. The winner of a conflict gets through those with the cells
	// in its own cache.
	firstPause = 4096

	// spinningLosses is how many conflicts are answered by spinning alone. If
	// there are more, the rival may be waiting for this core.
	spinningLosses = 4
)

// backOff pauses for a random time that grows with the losses, so that rivals
// fall out of step. It must not sleep: synctest would take that for blocking.
func backOff(losses int) {
	if scaled == 0 {
		return
	}
	limit := firstPause << min(losses, spinningLosses)
	for range limit/2 + prim.IntN(limit/2) { // the loop is the pause
	}
	if losses > spinningLosses {
		prim.Yield()
	}
}

package engine

import (
	"context"
	"slices"

	"github.com/tandem/tandem/internal/prim"
)

// The turn is what guarantees progress. A call that keeps losing queues for it,
// first come first served. Its holder reserves each cell that it touches, so it
// cannot lose again. A writer that a reservation keeps out joins the queue too:
// were it to wait for this holder only, the next could keep it out again.
var turn struct {
	mu    prim.Mutex
	held  bool         // guarded by mu
	queue []*contender // guarded by mu; empty unless held
}

// A contender parks on a mutex, because the turn is shared by all synctest
// bubbles, and waking a Cond or a channel from outside its bubble is fatal.
type contender struct {
	parked  prim.Mutex // unlocked by whoever takes the contender off the queue
	granted bool       // set before that
}

// contend decides how to go on after the given number of conflicts in a row.
func (tx *Tx) contend(ctx context.Context, losses int) {
	if losses < maxLosses {
		backOff(losses)
		if barred := tx.culprit.isReserved() && tx.writes.position(tx.culprit) >= 0; !barred {
			return
		}
	}
	tx.hasTurn = takeTurn(ctx)
}

// takeTurn waits for the turn. It returns false only if ctx is done.
func takeTurn(ctx context.Context) bool {
	turn.mu.Lock()
	if !turn.held {
		turn.held = true
		turn.mu.Unlock()
		return true
	}
	c := new(contender)
	c.parked.Lock()
	turn.queue = append(turn.queue, c)
	turn.mu.Unlock()

	if cancellable(ctx) {
		defer prim.OnDone(ctx, c.giveUp)()
	}
	c.parked.Lock()
	return c.granted
}

func (c *contender) giveUp() {
	turn.mu.Lock()
	defer turn.mu.Unlock()
	if i := slices.Index(turn.queue, c); i >= 0 {
		turn.queue = slices.Delete(turn.queue, i, i+1)
		c.parked.Unlock()
	}
}

// reserve logs c among the reads, which for the holder are its reservations.
func (tx *Tx) reserve(c *Cell) {
	if c.reserve() {
		tx.logRead(c, c.stamp.Load()&^reserved) // nobody else can change the stamp now
	}
}

func (tx *Tx) unreserveAll() {
	if tx.hasTurn {
		for _, r := range tx.reads {
			r.cell.unreserve()
		}
	}
}

func (tx *Tx) releaseTurn() {
	if tx.hasTurn {
		tx.releaseTurnSlow()
	}
}

func (tx *Tx) releaseTurnSlow() {
	tx.unreserveAll()
	tx.hasTurn = false
	turn.mu.Lock()
	defer turn.mu.Unlock()
	if len(turn.queue) == 0 {
		turn.held, turn.queue = false, nil
		return
	}
	next := turn.queue[0]
	turn.queue[0], turn.queue = nil, turn.queue[1:]
	next.granted = true
	next.parked.Unlock()
}

// HasTurn reports whether the present run is safe from conflicts.
func (tx *Tx) HasTurn() bool { return tx.hasTurn }

// Contenders returns how many calls are waiting for the turn.
func Contenders() int {
	turn.mu.Lock()
	defer turn.mu.Unlock()
	return len(turn.queue)
}

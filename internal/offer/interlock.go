package offer

import (
	"errors"

	"github.com/tandem/tandem/internal/engine"
	"github.com/tandem/tandem/internal/prim"
)

// Go's select can be neither joined nor undone, so nobody may decide a party while its owner is in
// one. A transaction still matches as if there were no Go channels. If it has decided a party that
// has some, it is discarded. Its goroutine pauses those parties, runs it again, and resumes them.
//
// The wait for a pause is short, and closes no cycle: to leave its select, an owner needs
// only a core. It runs no transaction and no user code first.

// An interlock keeps a party's transfers on Go channels apart from the transactions that decide it.
type interlock struct {
	party     *Party
	interrupt chan struct{} // tells the owner that pauses has become, or ceased to be, 0

	mu     prim.Mutex // guards the rest
	left   prim.Cond  // for state to be other than selecting
	state  interlockState
	pauses int
}

type interlockState uint8

const (
	outside   interlockState = iota // whoever has paused the party may decide it
	selecting                       // a transfer may happen at any moment
	fired                           // one has, and the party is to be retired
)

func newInterlock(p *Party) *interlock {
	k := &interlock{party: p, interrupt: make(chan struct{}, 1)}
	k.left.L = &k.mu
	return k
}

// enter returns false if the party is paused or decided. A partner decides it only during
// a pause, so the fate must be read after the state is set, and not before.
func (k *interlock) enter() bool {
	k.mu.Lock()
	paused := k.pauses > 0
	if !paused {
		k.state = selecting
	}
	k.mu.Unlock()
	if paused {
		return false
	}
	decided := engine.Decode[*Outcome](k.party.fate.Cell().Load()) != &posted
	if decided {
		k.leave(false)
	}
	return !decided
}

func (k *interlock) leave(hasFired bool) {
	k.mu.Lock()
	k.state = outside
	if hasFired {
		k.state = fired
	}
	k.mu.Unlock()
	k.left.Broadcast()
}

// addPauses begins a pause, or ends one.
func (k *interlock) addPauses(n int) {
	k.mu.Lock()
	defer k.mu.Unlock()
	k.pauses += n
	if k.pauses == 0 || k.state == selecting {
		select {
		case k.interrupt <- struct{}{}:
		default: // the owner has yet to take the last one
		}
	}
}

// awaitOwner follows the beginning of a pause. It reports whether a transfer came first.
func (k *interlock) awaitOwner() (hasFired bool) {
	k.mu.Lock()
	defer k.mu.Unlock()
	for k.state == selecting {
		k.left.Wait()
	}
	return k.state == fired
}

// interlock returns nil if p can be decided at any time.
func (p *Party) interlock() *interlock {
	if p.selector == nil {
		return nil
	}
	return p.selector.interlock
}

// A pauser holds the pauses of one goroutine.
type pauser struct {
	held    []*interlock // in a fixed order, so that a schedule can be replayed
	isHeld  map[*interlock]bool
	lacking []*interlock // those that the latest run would have needed too
}

// need notes that the run relies on p's staying out of its select.
func (ps *pauser) need(p *Party) {
	if k := p.interlock(); k != nil && !ps.isHeld[k] {
		ps.lacking = append(ps.lacking, k)
	}
}

var errNotPaused = errors.New("offer: the run has decided a party that is not paused")

// beginRun and endRun enclose each run that may decide other parties.
func (ps *pauser) beginRun() { ps.lacking = ps.lacking[:0] }

func (ps *pauser) endRun(tx *engine.Tx) {
	if len(ps.lacking) > 0 {
		tx.Fail(errNotPaused)
	}
}

// repeat calls transaction until endRun has not discarded it, or it returns false.
func (ps *pauser) repeat(transaction func() (ran bool)) {
	defer ps.resume()
	for transaction() && len(ps.lacking) > 0 {
		ps.pause()
	}
}

// pause interrupts all the owners before it waits for any.
func (ps *pauser) pause() {
	if ps.isHeld == nil {
		ps.isHeld = make(map[*interlock]bool)
	}
	for _, k := range ps.lacking {
		if !ps.isHeld[k] {
			ps.held, ps.isHeld[k] = append(ps.held, k), true
			k.addPauses(1)
		}
	}
	for _, k := range ps.lacking {
		hasFired := k.awaitOwner()
		if hasFired { // its owner would do this too, but may be long in coming
			engine.Atomically(k.party.retire)
		}
	}
}

// resume must also come before the goroutine sleeps.
func (ps *pauser) resume() {
	for _, k := range ps.held {
		k.addPauses(-1)
	}
	*ps = pauser{}
}

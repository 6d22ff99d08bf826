package engine

import "github.com/tandem/tandem/internal/prim"

// A Parker is a sleeper that watches no cell. Whoever ends its wait knows it, and
// wakes it directly, which spares both sides a cell's queue.
type Parker struct {
	sleeper sleeper // first, so that a profiler finds it by the argument of Park
	meter   meter
	spent   bool
}

// NewParker returns a parker, which can serve one wait after another.
func NewParker() *Parker {
	p := new(Parker)
	p.sleeper.init()
	return p
}

// Spend notes that a Wake may still come, which must not reach another wait.
func (p *Parker) Spend() { p.spent = true }

// IsSpent reports whether p may not be armed again.
func (p *Parker) IsSpent() bool { return p.spent }

// Arm begins a wait. It must come before anybody who may call Wake can reach p.
func (p *Parker) Arm() { prim.StoreRelease(&p.sleeper.state, armed) }

// Wake ends the wait, which need not have reached Park. Only the first call counts.
func (p *Parker) Wake() { p.sleeper.signal() }

// A Reason tells a profiler which cells to show a parked goroutine as waiting for.
type Reason interface{ Cells() []*Cell }

// Park returns true once Wake has been called, or false if done is closed first, which
// spends p.
//
//go:noinline
func (p *Parker) Park(done <-chan struct{}, why Reason) (woken bool) {
	s := &p.sleeper
	if p.meter.begin(); p.meter.probe != nil {
		cells := why.Cells()
		s.expect(len(cells))
		for _, c := range cells {
			s.watch(c, Value{})
		}
		p.meter.noteSleep(&s.waiter)
	}
	switch {
	case s.state.Load() == signalled:
		woken = true
	case done == nil:
		s.cond.Wait()
		woken = s.state.Load() == signalled // it is; the load shows the race detector the order
	default:
		s.bell = prim.NewBell()
		if woken = s.awaitBell(done); woken {
			s.bell = nil
		} else {
			p.Spend()
		}
	}
	if p.meter.probe != nil {
		p.meter.noteWakeUp(&s.waiter)
		s.links = emptied(s.links)
	}
	return woken
}

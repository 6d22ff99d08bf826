package engine

import (
	"reflect"
	"weak"
)

// While a probe is active, waiters list themselves with it. A listed waiter's
// links do not change, so the list's lock is enough to read them.

// A listing is a waiter's entry in a probe's list, and serves all its waits. It must not
// keep the waiter reachable: Go's goroutine-leak profile takes a goroutine for leaked only
// if nothing can reach what it sleeps on.
type listing struct {
	waiter weak.Pointer[waiter]
	shard  *probeShard // nil between waits; belongs to the waiter
	index  int         // in the shard's list; guarded by its mu
}

func (s *probeShard) list(w *waiter) {
	if w.listing == nil {
		w.listing = &listing{waiter: weak.Make(w)}
	}
	l := w.listing
	s.counts[Waits].Add(1)
	s.mu.Lock()
	l.shard, l.index, s.waiting = s, len(s.waiting), append(s.waiting, l)
	s.mu.Unlock()
}

func (w *waiter) unlist() {
	l := w.listing
	if l == nil || l.shard == nil {
		return
	}
	s := l.shard
	s.mu.Lock()
	last := s.waiting[len(s.waiting)-1]
	s.waiting[l.index], last.index = last, l.index
	l.shard, s.waiting = nil, truncated(s.waiting, len(s.waiting)-1)
	s.mu.Unlock()
}

func (w *waiter) noteUselessWakeUp() {
	if l := w.listing; l != nil && l.shard != nil {
		l.shard.counts[UselessWakeUps].Add(1)
	}
}

func (w *waiter) cells() []*Cell {
	cells := make([]*Cell, len(w.links))
	for i := range w.links {
		cells[i] = w.links[i].cell
	}
	return cells
}

// A Wait is a transaction that is blocked.
type Wait struct {
	On []*Cell
	// Sleeper is the argument of the goroutine's park frame, or 0 for a Callback.
	Sleeper uintptr
}

// These are how some frames begin in a dump of stacks.
const (
	// ParkFrame is that of a goroutine that has blocked.
	ParkFrame = "/internal/engine.(*sleeper).park("
	// ReservationFrame and ClaimFrame are those of one that is kept out, and sleeps on a lock.
	ReservationFrame = "/internal/engine.(*Cell).contend("
	ClaimFrame       = "/internal/engine.(*claim).await("
)

// Waits returns the waits that began under p and have not ended.
func (p *Probe) Waits() (waits []Wait) {
	for i := range p.shards {
		s := &p.shards[i]
		s.mu.Lock()
		for _, l := range s.waiting {
			w := l.waiter.Value()
			if w == nil { // a callback that nothing could wake or stop
				continue
			}
			wait := Wait{On: w.cells()}
			if w.sleeper != nil {
				wait.Sleeper = reflect.ValueOf(w.sleeper).Pointer()
			}
			waits = append(waits, wait)
		}
		s.mu.Unlock()
	}
	return waits
}

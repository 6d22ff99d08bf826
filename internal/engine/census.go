package engine

import "reflect"

// While a probe is active, waiters list themselves with it. A listed waiter's
// links do not change, so the list's lock is enough to read them.

func (s *probeShard) list(w *waiter) {
	s.counts[Waits].Add(1)
	s.mu.Lock()
	w.shard, w.index, s.waiting = s, int32(len(s.waiting)), append(s.waiting, w)
	s.mu.Unlock()
}

func (w *waiter) unlist() {
	s := w.shard
	if s == nil {
		return
	}
	s.mu.Lock()
	last := s.waiting[len(s.waiting)-1]
	s.waiting[w.index], last.index = last, w.index
	w.shard, s.waiting = nil, truncated(s.waiting, len(s.waiting)-1)
	s.mu.Unlock()
}

func (w *waiter) noteUselessWakeUp() {
	if w.shard != nil {
		w.shard.counts[UselessWakeUps].Add(1)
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

// ParkFrames are how the frame of a blocked goroutine can begin in a dump of stacks.
var ParkFrames = [...]string{"/internal/engine.(*sleeper).park("}

// Waits returns the waits that began under p and have not ended.
func (p *Probe) Waits() (waits []Wait) {
	for i := range p.shards {
		s := &p.shards[i]
		s.mu.Lock()
		for _, w := range s.waiting {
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

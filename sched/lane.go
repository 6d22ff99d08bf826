package sched

import "maps"

// A lane is the queue of one colour. While it exists, either a worker is running
// one of its items or the policy holds its turn.
type lane[K comparable] struct {
	color       K
	turn        Turn[K]
	first, last *item
}

// An item is a queued piece of work.
type item struct {
	next      *item
	order     uint64
	priority  int
	run       func()
	drop      func(error)
	droppable bool
}

// The methods in this file need e.mu.

func (e *Executor[K]) enqueue(color K, it *item) {
	e.order++
	it.order = e.order
	e.stats.Queued++
	l := e.lanes[color]
	if l == nil {
		l = &lane[K]{color: color, first: it, last: it}
		e.lanes[color], e.peak = l, max(e.peak, len(e.lanes)+1)
		e.offerTurn(l, -1)
		e.wakeWorker()
		return
	}
	if l.first == nil {
		l.first = it
	} else {
		l.last.next = it
	}
	l.last = it
}

func (e *Executor[K]) offerTurn(l *lane[K], worker int) {
	l.turn = Turn[K]{Color: l.color, Priority: l.first.priority, Order: l.first.order, Worker: worker, lane: l}
	e.ready++
	e.options.Policy.Push(&l.turn)
}

// dequeue needs a turn to be ready.
func (e *Executor[K]) dequeue(worker int) (*lane[K], *item) {
	turn := e.options.Policy.Pop(worker)
	if turn == nil || turn.lane == nil {
		panic("sched: the Policy's Pop must return, once each, the turns that it was pushed")
	}
	l := turn.lane
	it := l.first
	turn.lane, l.first, it.next = nil, it.next, nil
	if l.first == nil {
		l.last = nil
	}
	e.ready--
	e.stats.Queued--
	e.stats.Running++
	return l, it
}

// smallMap is a size of map that is not worth replacing by a smaller.
const smallMap = 4096

// release follows the run of one of l's items.
func (e *Executor[K]) release(l *lane[K], worker int) {
	e.stats.Running--
	if l.first != nil {
		e.offerTurn(l, worker)
		return
	}
	delete(e.lanes, l.color)
	if e.peak > smallMap && len(e.lanes) < e.peak/8 { // a Go map never shrinks
		e.lanes, e.peak = maps.Collect(maps.All(e.lanes)), len(e.lanes)
	}
}

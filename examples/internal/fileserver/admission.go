package fileserver

import (
	"sync/atomic"

	"github.com/tandem/tandem/sched"
	"github.com/tandem/tandem/sevent"
	"github.com/tandem/tandem/stm"
	"github.com/tandem/tandem/tdata"
)

// While the executor's queue is short, every request is served at once. When it is long, there
// are MaxQueued places for each pass through that queue, and a request that finds none is excess.
// The length of the queue cannot decide that: it also counts closing connections and the excess
// itself, so a burst would lose every request.
//
// A refusal costs nearly as much as a cached file, and its client may ask again at once. So the
// excess passes through the queue a few at a time, each with a permit, and the rest waits. That
// leaves the workers to the requests that they can serve, and holds back the clients that they
// cannot. A request that has had to wait for its permit is served after all if the queue is
// short by then, since the workers have time for it.

// servedPerRefusal is how many places there are for each refusal that may be in the queue.
const servedPerRefusal = 16

type admission struct {
	// placesTaken counts those who have asked for a place in this pass. It is atomic because a
	// request needs only its own number. Just one gets the number 1, and so ends the pass.
	placesTaken atomic.Int64
	refusals    *tdata.Semaphore
}

func newRefusals(maxQueued int) *tdata.Semaphore {
	return tdata.NewSemaphore(max(1, maxQueued/servedPerRefusal))
}

// admit reports whether to serve a request, and may pause. A shutdown serves all that are left,
// since no more are coming.
func (ss *session) admit() bool {
	if !ss.isOverloaded() || ss.takePlace() {
		return true
	}
	mustWait := stm.Eval(ss.refusals.Available) == 0
	_, err := sched.Await(ss.running, ss.fiber, sevent.Atomic(func(tx *stm.Tx) (struct{}, error) {
		ss.refusals.Acquire(tx, 1)
		return struct{}{}, nil
	}))
	if err == nil {
		stm.Atomically(func(tx *stm.Tx) { ss.refusals.Release(tx, 1) })
	}
	return ss.running.Err() != nil || mustWait && !ss.isOverloaded()
}

// takePlace reports whether a place was free. The first taker queues the job that frees them all,
// which so runs after all the work that is queued now.
func (s *server) takePlace() bool {
	number := s.placesTaken.Add(1)
	if number == 1 {
		_ = s.executor.Submit(sched.Job[Conn]{Run: func() { s.placesTaken.Store(0) }}) // it refuses nothing
	}
	return number <= int64(s.MaxQueued)
}

func (s *server) isOverloaded() bool {
	return s.MaxQueued > 0 && s.running.Err() == nil && s.executor.Stats().Queued >= s.MaxQueued
}

package sched

import (
	"github.com/tandem/tandem/internal/engine"
	"github.com/tandem/tandem/stm"
)

// SubmitOnCommit submits a job if tx commits. There is no caller left to refuse
// by then, so the job needs a Drop: a refusal calls it, on the committing
// goroutine and not under the colour.
//
// The jobs of one colour run in the order of their commits. The commit takes the job's
// place, and a hook then fills it. So the colour waits for the transaction's earlier hooks,
// which must not wait for the colour in turn. In a snapshot, and in an event of [When] or
// [Await], the job takes its place only when the hook runs.
func (e *Executor[K]) SubmitOnCommit(tx *stm.Tx, job Job[K]) {
	e.check(job.Color, job.Run != nil)
	if job.Drop == nil {
		panic("sched: SubmitOnCommit of a job with no Drop; give it one, to learn of a refusal")
	}
	r := &reservation[K]{executor: e, color: job.Color, item: job.item(), takenAs: reserved}
	(*engine.Tx)(tx).TakePlace(r)
	tx.OnCommit(func() {
		if err := r.fill(); err != nil {
			job.Drop(err)
		}
	})
}

// A reservation is the place of a job that a transaction submits, or of a wait that it ends.
type reservation[K comparable] struct {
	executor *Executor[K]
	color    K
	item     *item
	takenAs  itemState
	next     *reservation[K] // in the inbox
}

// Take must not wait for e.mu, under which a policy may be waiting for one of the
// commit's variables. So it leaves r in the inbox, and the swap gives r its order.
func (r *reservation[K]) Take() {
	r.item.state = r.takenAs
	for inbox := &r.executor.inbox; ; {
		if r.next = inbox.Load(); inbox.CompareAndSwap(r.next, r) {
			return
		}
	}
}

func (r *reservation[K]) Void() {
	e := r.executor
	e.mu.Lock()
	defer e.mu.Unlock()
	e.emptyInbox()
	e.settle(r.color, r.item, void)
}

func (r *reservation[K]) fill() error {
	e := r.executor
	e.mu.Lock()
	defer e.mu.Unlock()
	e.emptyInbox()
	err := e.admit()
	switch taken := r.item.state == reserved; {
	case taken && err == nil:
		e.settle(r.color, r.item, runnable)
	case taken:
		e.settle(r.color, r.item, void)
	case err == nil:
		e.append(r.color, r.item)
	}
	return err
}

// emptyInbox moves the reservations to their lanes, oldest first. It needs e.mu.
func (e *Executor[K]) emptyInbox() {
	if e.inbox.Load() == nil {
		return
	}
	var oldest *reservation[K]
	for r := e.inbox.Swap(nil); r != nil; {
		older := r.next
		r.next, oldest = oldest, r
		r = older
	}
	for oldest != nil {
		r := oldest
		oldest, r.next = r.next, nil
		e.append(r.color, r.item)
	}
}

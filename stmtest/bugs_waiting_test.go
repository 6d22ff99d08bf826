package stmtest_test

import (
	"context"
	"testing"

	"github.com/tandem/tandem/retry"
	"github.com/tandem/tandem/schan"
	"github.com/tandem/tandem/sevent"
	"github.com/tandem/tandem/stm"
	"github.com/tandem/tandem/tdata"
	"github.com/tandem/tandem/tmvar"
	"github.com/tandem/tandem/tvar"
)

func await(flag *tvar.Var[bool]) {
	stm.Atomically(func(tx *stm.Tx) { retry.Unless(tx, flag.Get(tx)) })
}

// These leave a goroutine blocked. Those that name a project take their idea, and no code, from that
// kernel of GoKer (Yuan and others, "GoBench", CGO 2021), as Go's runtime keeps it among its test data.
var waitingBugs = []bug{
	{"Two locks in either order (moby 4951)", "deadlock", func(_ testing.TB, mended bool) {
		a, b := tmvar.New(0), tmvar.New(0)
		both := func(x, y *tmvar.TMVar[int]) {
			inSteps(mended, func(tx *stm.Tx) { x.Take(tx) }, func(tx *stm.Tx) { y.Take(tx) })
			stm.Atomically(func(tx *stm.Tx) { x.Put(tx, 0); y.Put(tx, 0) })
		}
		together(func() { both(a, b) }, func() { both(b, a) })
	}},
	{"A second read lock, behind a writer (cockroach 3710)", "deadlock", func(_ testing.TB, mended bool) {
		var l tdata.RWLock
		together(func() {
			_ = l.RLockContext(bg)
			if !mended {
				_ = l.RLockContext(bg)
				stm.Atomically(l.RUnlock)
			}
			stm.Atomically(l.RUnlock)
		}, func() {
			_ = l.LockContext(bg)
			stm.Atomically(l.Unlock)
		})
	}},
	{"An early return keeps a lock (moby 17176)", "a full box", func(_ testing.TB, mended bool) {
		lock, pending := tmvar.NewMVar(0), tvar.New(0)
		together(func() { pending.Store(1) }, func() {
			_, _ = lock.Take(bg)
			if pending.Load() == 0 && !mended {
				return
			}
			lock.TryPut(0)
		})
		_, _ = lock.Take(bg)
	}},
	{"A put to a full queue, under a lock (kubernetes 6632)", "deadlock", func(_ testing.TB, mended bool) {
		lock, q := tdata.NewSemaphore(1), tdata.NewBoundedQueue[int](1)
		acquire, release := func(tx *stm.Tx) { lock.Acquire(tx, 1) }, func(tx *stm.Tx) { lock.Release(tx, 1) }
		_ = q.PutContext(bg, 1)
		together(func() {
			inSteps(mended, acquire, func(tx *stm.Tx) { _ = q.Put(tx, 2) }, release)
		}, func() {
			inSteps(mended, acquire, q.Close, release)
		})
	}},
	{"A result that nobody receives (moby 33781)", "a receiver", func(_ testing.TB, mended bool) {
		var results schan.Chan[int]
		var stop tdata.Promise[int]
		ctx, cancel := context.WithCancel(bg)
		defer cancel()
		if !mended {
			ctx = bg
		}
		go func() { _ = results.Send(ctx, 1) }()
		go stm.Atomically(func(tx *stm.Tx) { stop.Resolve(tx, 0) })
		_, _ = sevent.Prefer(results.OnRecv(), sevent.Atomic(stop.Get)).Sync(bg)
	}},
	{"A request to a server that has stopped (etcd 6857)", "deadlock", func(_ testing.TB, mended bool) {
		var status, stop schan.Chan[bool]
		together(func() {
			for stopped := false; !stopped; {
				stopped, _ = sevent.Choose(status.OnRecv(), stop.OnRecv()).Sync(bg)
			}
			if mended {
				status.Close()
			}
		}, func() { _ = status.Send(bg, false) }, func() { _ = stop.Send(bg, true) })
	}},
	{"A missed pulse", "a change to what it read", func(_ testing.TB, mended bool) {
		open, listening := tvar.New(false), make(chan struct{})
		together(func() {
			<-listening
			open.Store(true)
			open.Store(mended)
		}, func() {
			close(listening)
			await(open)
		})
	}},
	{"Permits are taken one by one", "tdata.Semaphore.Acquire", func(_ testing.TB, mended bool) {
		permits := tdata.NewSemaphore(2)
		one := func(tx *stm.Tx) { permits.Acquire(tx, 1) }
		work := func() {
			inSteps(mended, one, one)
			stm.Atomically(func(tx *stm.Tx) { permits.Release(tx, 2) })
		}
		together(work, work)
	}},
	{"A member joins a barrier late", "deadlock", func(_ testing.TB, mended bool) {
		var barrier schan.Barrier
		var members [2]*schan.Member
		if mended {
			members = [2]*schan.Member{barrier.Enroll(), barrier.Enroll()}
		}
		meet := func(m *schan.Member) {
			if m == nil {
				m = barrier.Enroll()
			}
			_, _ = m.Await(bg)
		}
		together(func() { meet(members[0]) }, func() { meet(members[1]) })
	}},
}

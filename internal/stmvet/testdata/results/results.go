// Package results has variables from outside that a lost run may leave set, and their likenesses that it cannot.
package results

import (
	"context"
	"errors"
	"fmt"
	"math"
	"time"

	"github.com/tandem/tandem/orelse"
	"github.com/tandem/tandem/retry"
	"github.com/tandem/tandem/stm"
	"github.com/tandem/tandem/tdata"
	"github.com/tandem/tandem/tvar"
)

var (
	free    tvar.Var[int]
	state   tvar.Var[phase]
	seats   []tvar.Var[bool]
	loads   []tvar.Var[int]
	owners  tdata.Map[int, string]
	jobs    tdata.Queue[int]
	errFull = errors.New("full")
)

type phase int

const (
	open phase = iota
	closed
)

type receipt struct {
	ok   bool
	seat int
}

func (r *receipt) reset() { *r = receipt{} }
func block(tx *stm.Tx)    { retry.Now(tx) }

func sellsTwice() (ok bool) {
	stm.Atomically(func(tx *stm.Tx) {
		if free.Get(tx) > 0 {
			free.Set(tx, free.Get(tx)-1)
			ok = true // want `^ok is assigned on only some paths.*assign it on every path`
		}
	})
	return
}

func afterAnEarlyReturn(n int) (ok bool, left int) {
	stm.Atomically(func(tx *stm.Tx) {
		left = free.Get(tx)
		if left < n {
			return
		}
		ok = true // want `^ok is assigned`
	})
	return ok, left
}

func clearedOnOnePath() bool {
	ok := true
	stm.Atomically(func(tx *stm.Tx) {
		switch n := free.Get(tx); {
		case n == 0:
			ok = false // want `^ok is assigned`
		default:
			free.Set(tx, n-1)
		}
	})
	return ok
}

func anError() (seat int, err error) {
	stm.Atomically(func(tx *stm.Tx) {
		if seat = free.Get(tx); seat == 0 {
			err = errFull // want `^err is assigned`
			return
		}
		if seat > 99 {
			err = fmt.Errorf("no seat %d", seat)
		}
	})
	return seat, err
}

func aField(ctx context.Context, r *receipt) error {
	return stm.AtomicallyContext(ctx, func(tx *stm.Tx) error {
		if state.Get(tx) == open {
			r.ok = true // want `^r.ok is assigned`
			return jobs.Put(tx, 1)
		}
		return nil
	})
}

func throughAPointer(ok *bool) {
	body := func(tx *stm.Tx) {
		switch state.Get(tx) {
		case open:
			*ok = true // want `^ok is assigned`
		}
	}
	stm.Atomically(body)
}

func inAnUpdate() (ok bool) {
	free.Update(func(n int) int {
		if n == 0 {
			return 0
		}
		ok = true // want `^ok is assigned`
		return n - 1
	})
	return ok
}

func inModify() (ok bool) {
	stm.Atomically(func(tx *stm.Tx) {
		free.Modify(tx, func(n int) int {
			if n > 0 {
				ok = true // want `^ok is assigned`
			}
			return max(n-1, 0)
		})
	})
	return ok
}

func aSearch() int {
	seat := -1
	stm.Atomically(func(tx *stm.Tx) {
		for i := range seats {
			if seats[i].Get(tx) {
				continue
			}
			seat = i // want `^seat is assigned`
			break
		}
	})
	return seat
}

func overAnIterator(name string) (found bool) {
	stm.Atomically(func(tx *stm.Tx) {
		for _, owner := range owners.All(tx) {
			if owner == name {
				found = true // want `^found is assigned`
			}
		}
		if found {
			tx.OnCommit(func() { fmt.Println(name) })
		}
	})
	return found
}

func aMapThatIsNotCleared() map[int]string {
	copied := map[int]string{}
	stm.Atomically(func(tx *stm.Tx) {
		for seat, owner := range owners.All(tx) {
			copied[seat] = owner // want `^copied is assigned`
		}
	})
	return copied
}

func inBranches(deadline time.Time) (job int, late, took bool) {
	stm.Atomically(func(tx *stm.Tx) {
		orelse.First(tx,
			func(tx *stm.Tx) { job, _ = jobs.Take(tx) },
			func(tx *stm.Tx) { retry.Until(tx, deadline); job, late = 0, true }, // want `^late is assigned`
		)
		orelse.Try(tx, func(tx *stm.Tx) { jobs.Take(tx); took = true }) // want `^took is assigned`
	})
	return job, late, took
}

func resetInTime() (a, b, c, d bool, r, s receipt, copied map[int]string) {
	forget := func() { d = false }
	stm.Atomically(func(tx *stm.Tx) {
		a, b = false, free.Get(tx) > 0
		forget()
		r.reset()
		s = receipt{}
		clear(copied)
		if free.Get(tx) > 0 {
			a, b, c, d, r.ok, s.ok, copied[0] = true, true, true, true, true, true, ""
		} else {
			c = false
		}
	})
	return
}

func setOnEveryPath(name string) (found bool) {
	stm.Atomically(func(tx *stm.Tx) {
		for _, owner := range owners.All(tx) {
			if owner == name {
				found = true
				return
			}
		}
		found = false
	})
	return found
}

func otherPathsDoNotCommit(ctx context.Context) (a, b, c bool) {
	stm.AtomicallyContext(ctx, func(tx *stm.Tx) error {
		switch n := free.Get(tx); {
		case n < 0:
			panic("oversold")
		case n == 0:
			return retry.Later(tx)
		case n == 1:
			block(tx)
		case n == 2:
			return errFull
		default:
			a = true
		}
		return nil
	})
	stm.AtomicallyContext(ctx, func(tx *stm.Tx) error {
		if free.Get(tx) == 0 {
			b = true // for the error's sake
			return errFull
		}
		return nil
	})
	stm.Atomically(func(tx *stm.Tx) {
		if free.Get(tx) == 0 {
			c = true // it had to wait
			retry.Now(tx)
		}
	})
	return a, b, c
}

func everyRunGoesTheSameWay(wanted, dry bool, lazy time.Time) (done bool, old []int) {
	stm.Atomically(func(tx *stm.Tx) {
		if lazy.IsZero() {
			lazy = time.Now()
		}
		if dry {
			return
		}
		for i := 0; i < len(loads); i++ {
			if wanted {
				old[i], done = loads[i].Get(tx), true
			}
		}
		if wanted {
			done = true
		}
	})
	return done, old
}

func anotherResultTells() (owner string, found bool) {
	stm.Atomically(func(tx *stm.Tx) {
		found = false
		if name, ok := owners.Get(tx, 1); ok {
			owner, found = name, true
		}
	})
	found = stm.Eval(func(tx *stm.Tx) bool {
		name, ok := owners.Get(tx, 1)
		if ok {
			owner = name
		}
		return ok
	})
	stm.Atomically(func(tx *stm.Tx) {
		found = orelse.Try(tx, func(tx *stm.Tx) { owner, _ = owners.Get(tx, 1) })
	})
	return owner, found
}

func aWaitOrAnErrorRulesItOut(ctx context.Context) (seat int) {
	stm.Atomically(func(tx *stm.Tx) {
		retry.Unless(tx, free.Get(tx) > 0)
		for i := range seats {
			if !seats[i].Get(tx) {
				seat = i
				break
			}
		}
	})
	stm.AtomicallyContext(ctx, func(tx *stm.Tx) error {
		job, ok := jobs.TryTake(tx)
		if ok {
			seat = job
		}
		if !ok {
			return errFull
		}
		return nil
	})
	return seat
}

func someCaseAlwaysHolds() (best int) {
	stm.Atomically(func(tx *stm.Tx) {
		least := math.MaxInt
		for i := range loads {
			if n := loads[i].Get(tx); n < least {
				least, best = n, i
			}
		}
	})
	stm.Atomically(func(tx *stm.Tx) {
		switch state.Get(tx) {
		case open:
			best = 1
		case closed:
			best = 2
		}
	})
	return best
}

func branchesThatAllSet() (took bool) {
	stm.Atomically(func(tx *stm.Tx) {
		orelse.First(tx, func(tx *stm.Tx) { jobs.Take(tx); took = true }, func(*stm.Tx) { took = false })
	})
	stm.Atomically(func(tx *stm.Tx) {
		orelse.Try(tx, func(tx *stm.Tx) { took = false; jobs.Take(tx); took = true })
	})
	take := func(tx *stm.Tx) {
		if _, ok := jobs.TryTake(tx); ok {
			took = true
		}
	}
	stm.Atomically(func(tx *stm.Tx) { took = false; take(tx) })
	return took
}

func runsOnce() (a, b bool) {
	stm.Snapshot(func(tx *stm.Tx) {
		if free.Get(tx) > 0 {
			a = true
		}
	})
	stm.Atomically(func(tx *stm.Tx) {
		if free.Get(tx) > 0 {
			tx.OnCommit(func() { b = true })
		}
	})
	return a, b
}

func notForTheCaller(r *receipt) {
	var spare *int
	stm.Atomically(func(tx *stm.Tx) {
		if free.Get(tx) > 0 {
			spare = new(int)
			r.seat = *spare // a hint
		}
	})
}

func aStatus() int {
	status := 200
	stm.Atomically(func(tx *stm.Tx) {
		if state.Get(tx) == closed {
			status = 503 // want `^status is assigned`
			return
		}
		if free.Get(tx) == 0 {
			status = 409
			return
		}
	})
	return status
}

func onlyTheFlagIsBlamed() (job int, found bool) {
	stm.Atomically(func(tx *stm.Tx) {
		if next, ok := jobs.TryTake(tx); ok {
			job = next
			found = true // want `^found is assigned`
		}
	})
	return job, found
}

func oppositeTests() (sign int) {
	stm.Atomically(func(tx *stm.Tx) {
		if free.Get(tx) >= 0 {
			sign = 1
		}
		if free.Get(tx) < 0 {
			sign = -1
		}
	})
	return sign
}

func aLoopWithOneWayOut() (got bool) {
	stm.Atomically(func(tx *stm.Tx) {
		for {
			if job, _ := jobs.Take(tx); job > 0 {
				got = true
				return
			}
		}
	})
	return got
}

func aBareReturnOfAnError(ctx context.Context) (seat int, err error) {
	err = stm.AtomicallyContext(ctx, func(tx *stm.Tx) (err error) {
		if state.Get(tx) == closed {
			err = errFull
			return
		}
		seat = free.Get(tx)
		return
	})
	return seat, err
}

func tellsWhetherItWaited() (a, b bool) {
	stm.Atomically(func(tx *stm.Tx) {
		if free.Get(tx) == 0 {
			a = true
			_ = retry.Later(tx)
			return
		}
	})
	stm.Atomically(func(tx *stm.Tx) {
		if free.Get(tx) == 0 {
			b = true
		}
		retry.Unless(tx, free.Get(tx) > 0)
	})
	return a, b
}

// Package snapshots has steps that panic in a snapshot, and those that work there.
package snapshots

import (
	"fmt"
	"time"

	"github.com/tandem/tandem/internal/stmvet/testdata/helpers"
	"github.com/tandem/tandem/retry"
	"github.com/tandem/tandem/stm"
	"github.com/tandem/tandem/tdata"
	"github.com/tandem/tandem/tvar"
)

var (
	n     tvar.Var[int]
	queue tdata.Queue[int]
	names tdata.Map[int, string]
	news  tdata.Broadcast[int]
)

func bump(tx *stm.Tx)     { tx.OnCommit(func() {}); n.Set(tx, n.Get(tx)+1) }
func announce(tx *stm.Tx) { tx.OnCommit(func() { n.Store(1) }) }

func find(tx *stm.Tx, create bool) {
	if _, ok := names.Get(tx, 1); !ok && create {
		names.Set(tx, 1, "")
	}
}

func refused(view *stm.View, deadline time.Time) {
	stm.Snapshot(func(tx *stm.Tx) {
		n.Set(tx, 1)                    // want `^tvar.Var.Set panics in a snapshot.*use stm.Atomically`
		queue.Take(tx)                  // want `^tdata.Queue.Take panics in a snapshot`
		bump(tx)                        // want `^snapshots.bump \(.*\): tvar.Var.Set panics`
		retry.Unless(tx, n.Get(tx) > 0) // want `^retry.Unless panics`
		retry.Until(tx, deadline)       // want `^retry.Until panics`
	})
	stm.Snapshot(bump)        // want `^snapshots.bump \(.*\): tvar.Var.Set panics`
	stm.Snapshot(queue.Close) // want `tdata.Queue.Close panics`
	view.Read(func(tx *stm.Tx) {
		names.Delete(tx, 1) // want `^tdata.Map.Delete panics`
	})
	helpers.View(func(tx *stm.Tx) []int {
		return queue.Drain(tx) // want `^tdata.Queue.Drain panics`
	})
	stm.Atomically(bump)
}

func either(readOnly bool, body func(*stm.Tx)) {
	if readOnly {
		stm.Snapshot(body)
	} else {
		stm.Atomically(body)
	}
}

func accepted() (lines int) {
	view := stm.OpenSnapshot()
	defer view.Close()
	view.Read(func(tx *stm.Tx) {
		lines++
		fmt.Println(queue.TryPeek(tx))
		news.Subscribe(tx)
		announce(tx)
		find(tx, false)
	})
	either(false, func(tx *stm.Tx) { n.Set(tx, 1) })
	return lines
}

func wholeOperations(tx *stm.Tx, view *stm.View) {
	stm.OpenSnapshot()          // want `^stm.OpenSnapshot starts a transaction inside another`
	view.Read(func(*stm.Tx) {}) // want `^stm.View.Read starts a transaction inside another`
}

func locksAndLimits(lock *tdata.RWLock, permits *tdata.Semaphore, limiter *tdata.Limiter) {
	stm.Snapshot(func(tx *stm.Tx) {
		lock.Upgrade(tx)                    // want `^tdata.RWLock.Upgrade panics in a snapshot`
		lock.Downgrade(tx)                  // want `^tdata.RWLock.Downgrade panics in a snapshot`
		permits.Reduce(tx, 1)               // want `^tdata.Semaphore.Reduce panics in a snapshot`
		limiter.SetRate(tx, 1, time.Second) // want `^tdata.Limiter.SetRate panics in a snapshot`
		news.TryPut(tx, 1)                  // want `^tdata.Broadcast.TryPut panics in a snapshot`
		fmt.Println(limiter.Available(tx), permits.Waiting(tx))
	})
}

func tables(view *stm.View, table *tdata.Table[int, string], index *tdata.Index[int, string]) {
	view.Read(func(tx *stm.Tx) {
		table.Put(tx, "")   // want `^tdata.Table.Put panics in a snapshot`
		table.Delete(tx, 1) // want `^tdata.Table.Delete panics in a snapshot`
		table.Clear(tx)     // want `^tdata.Table.Clear panics in a snapshot`
		fmt.Println(table.Len(tx))
		fmt.Println(index.Get(tx, 1))
		for row := range index.After(tx, "") {
			fmt.Println(row)
		}
	})
}

package tdata

import (
	"context"

	"github.com/tandem/tandem/retry"
	"github.com/tandem/tandem/stm"
	"github.com/tandem/tandem/tvar"
)

// A line serves whole operations first come first served. A blocked transaction writes
// nothing, so it cannot hold a place. A whole operation can: it commits a ticket in one
// transaction, and waits in another. Only the first in line reads what they all want, so
// a change wakes only that one.
type line struct {
	occupied tvar.Var[bool] // apart from last, so that a new ticket wakes no step that yields
	last     tvar.Var[*ticket]
	// One count for both would make every join conflict with every leave.
	joined, left tvar.Var[int]
}

type ticket struct{ ahead, behind tvar.Var[*ticket] }

// isEmpty is what a step must ask first, so as to yield to the line.
func (l *line) isEmpty(tx *stm.Tx) bool { return !l.occupied.Get(tx) }

func (l *line) len(tx *stm.Tx) int { return l.joined.Get(tx) - l.left.Get(tx) }

// await returns nil once seize has returned true in its turn, or else ctx.Err().
func (l *line) await(ctx context.Context, seize func(*stm.Tx) bool) error {
	needContext(ctx)
	t, err := stm.EvalContext(ctx, func(tx *stm.Tx) (*ticket, error) {
		if l.isEmpty(tx) && seize(tx) {
			return nil, nil
		}
		return l.join(tx), nil
	})
	if t == nil {
		return err
	}
	err = stm.AtomicallyContext(ctx, func(tx *stm.Tx) error {
		if t.ahead.Get(tx) != nil || !seize(tx) {
			return retry.Later(tx)
		}
		l.leave(tx, t)
		return nil
	})
	if err != nil {
		stm.Atomically(func(tx *stm.Tx) { l.leave(tx, t) })
	}
	return err
}

func (l *line) join(tx *stm.Tx) *ticket {
	t, last := new(ticket), l.last.Get(tx)
	if last == nil {
		l.occupied.Set(tx, true)
	} else {
		last.behind.Set(tx, t)
		t.ahead.Set(tx, last)
	}
	l.last.Set(tx, t)
	l.joined.Set(tx, l.joined.Get(tx)+1)
	return t
}

func (l *line) leave(tx *stm.Tx, t *ticket) {
	l.left.Set(tx, l.left.Get(tx)+1)
	ahead, behind := t.ahead.Get(tx), t.behind.Get(tx)
	if ahead != nil {
		ahead.behind.Set(tx, behind)
	}
	if behind != nil {
		behind.ahead.Set(tx, ahead)
		t.behind.Set(tx, nil) // or a snapshot that can see t would keep all later tickets
		return
	}
	l.last.Set(tx, ahead)
	if ahead == nil {
		l.occupied.Set(tx, false)
	}
}

func needContext(ctx context.Context) {
	if ctx == nil {
		panic("tdata: nil context; pass context.Background() if the call need not be cancelled")
	}
}

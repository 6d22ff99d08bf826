package offer

import (
	"context"
	"time"

	"github.com/tandem/tandem/internal/engine"
)

// These ops need no partner.
type (
	// Always is ready at once.
	Always struct{ Value any }
	// Atomic is ready when its body does not block.
	Atomic func(*engine.Tx) (any, error)
	// Timer is ready from its deadline on. Its value is the time then.
	Timer struct{ Deadline time.Time }
	// Done is ready once its context is done.
	Done struct{ Context context.Context }
)

func (Always) try(m matcher, b *Branch) bool { return m.commitAlone(m.self, b, nil) }

func (a Always) perform(*engine.Tx, any) (any, error) { return a.Value, nil }

func (Atomic) try(m matcher, b *Branch) bool { return m.commitAlone(m.self, b, nil) }

func (body Atomic) perform(tx *engine.Tx, _ any) (any, error) { return body(tx) }

func (t Timer) try(m matcher, b *Branch) bool {
	return m.tx.Reached(t.Deadline) && m.commitAlone(m.self, b, nil)
}

func (Timer) perform(*engine.Tx, any) (any, error) { return new(time.Now()), nil }

func (d Done) try(m matcher, b *Branch) bool {
	return m.tx.Done(d.Context) && m.commitAlone(m.self, b, nil)
}

func (Done) perform(*engine.Tx, any) (any, error) { return nil, nil }

// Package event is the algebra of events: it turns a tree of combinators into
// the branches of an offer.Party, and the party's outcome into a typed result.
//
// A Sync walks the tree three times. force runs the guards, from left to right.
// gather lists the branches in the order in which to try them. result goes down
// to the leaf that was chosen, and applies the wraps on the way back.
package event

import (
	"time"

	"github.com/tandem/tandem/internal/engine"
	"github.com/tandem/tandem/internal/offer"
)

// An Event is an immutable tree. The zero Event is never ready.
type Event[T any] struct {
	_    [0]func() // forbids ==, which could panic
	root node[T]
}

type node[T any] interface {
	// size returns the number of leaves, or unforced.
	size() int
	// force is called only if the size is unforced. It returns a tree that has one.
	force(*plan) node[T]
	// gather appends at most size branches. They must fit, and that room be zero.
	gather(branches []offer.Branch, at ancestry) []offer.Branch
	// result is called only on a tree that holds the outcome's leaf. first is the
	// number of its first leaf.
	result(o *offer.Outcome, first int) (T, error)
}

// unforced is the size of a tree that has guards or aborts in it.
const unforced = -1

// An ancestry is what a node's ancestors mean for its branches.
type ancestry struct {
	party   *offer.Party
	leaf    int
	actions *offer.Action
	inAll   bool
}

func (e Event[T]) node() node[T] {
	if e.root == nil {
		return leaf[T]{}
	}
	return e.root
}

func force[T any](p *plan, n node[T]) node[T] {
	if size := n.size(); size != unforced {
		p.leaves += size
		return n
	}
	return n.force(p)
}

// Leaf returns the event that does op, whose value must be an encoded T.
func Leaf[T any](op offer.Op) Event[T] { return Event[T]{root: leaf[T]{op}} }

type leaf[T any] struct{ op offer.Op } // nil for never

func (leaf[T]) size() int             { return 1 }
func (l leaf[T]) force(*plan) node[T] { return l }

func (l leaf[T]) gather(branches []offer.Branch, at ancestry) []offer.Branch {
	if l.op == nil {
		return branches
	}
	if at.inAll {
		offer.CheckMember(l.op)
	} else if at.actions != nil {
		offer.CheckAction(l.op)
	}
	branches = branches[:len(branches)+1] // appending would build it on the stack, and copy it
	b := &branches[len(branches)-1]
	b.Op, b.Actions, b.Leaf = l.op, at.actions, at.leaf
	return branches
}

func (leaf[T]) result(o *offer.Outcome, first int) (v T, err error) {
	if err := o.Err(); err != nil {
		return v, err
	}
	return engine.Decode[T](o.Value(first)), nil
}

// After returns the event that is ready d after the start of each Sync.
func After(d time.Duration) Event[time.Time] {
	return Event[time.Time]{root: timer{leaf[time.Time]{offer.After(d)}}}
}

// A timer sees to it that its party knows when it started. Other parties are spared
// reading the clock.
type timer struct{ leaf[time.Time] }

func (t timer) gather(branches []offer.Branch, at ancestry) []offer.Branch {
	if at.party.Start.IsZero() {
		at.party.Start = time.Now()
	}
	return t.leaf.gather(branches, at)
}

// Handle returns e with f applied to its result.
func Handle[T, U any](e Event[T], f func(T, error) (U, error)) Event[U] {
	return Event[U]{root: &handler[T, U]{e.node(), e.node().size(), f}}
}

type handler[T, U any] struct {
	inner  node[T]
	leaves int
	f      func(T, error) (U, error)
}

func (h *handler[T, U]) size() int { return h.leaves }

func (h *handler[T, U]) force(p *plan) node[U] {
	return Handle(Event[T]{root: force(p, h.inner)}, h.f).root
}

func (h *handler[T, U]) gather(branches []offer.Branch, at ancestry) []offer.Branch {
	return h.inner.gather(branches, at)
}

func (h *handler[T, U]) result(o *offer.Outcome, first int) (U, error) {
	return h.f(h.inner.result(o, first))
}

// During returns e with an action that commits together with it.
func During[T any](e Event[T], action offer.Action) Event[T] {
	return Event[T]{root: &during[T]{e.node(), action}}
}

type during[T any] struct {
	node[T]
	action offer.Action // with no Outer
}

func (d *during[T]) force(p *plan) node[T] { return &during[T]{force(p, d.node), d.action} }

func (d *during[T]) gather(branches []offer.Branch, at ancestry) []offer.Branch {
	if at.actions == nil {
		at.actions = &d.action
	} else {
		at.actions = chain(&d.action, at.actions)
	}
	return d.node.gather(branches, at)
}

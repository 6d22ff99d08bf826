package offer

import "github.com/tandem/tandem/internal/engine"

// An Op is something that a branch waits to do. It is immutable.
type Op interface {
	// try makes branch b of m.self happen, if it can. It reports whether it has
	// decided any party, which may be just a partner whose code failed.
	try(m matcher, b *Branch) bool
	// result returns the value of an op that is ready, given that of its partners.
	result(tx *engine.Tx, given engine.Value) (engine.Value, error)
	traits() traits
}

// traits are all that the rest of the package knows of an op.
// They are kept small enough to be returned in registers.
type traits struct {
	want  *want // what it offers while it waits, if it needs partners
	goUse goUse
	nature
}

type nature struct {
	plain    bool // it is a signal, or a send or receive with no predicate
	unbidden bool // it can become ready with no partner noticing, so its owner must keep looking
	hasBody  bool // result runs the user's code, which may block
	joins    bool // it can be a member of a conjunction
}

// passive is the result of an op whose value is what its partners gave.
type passive struct{}

func (passive) result(_ *engine.Tx, given engine.Value) (engine.Value, error) { return given, nil }

// A Branch is an op as it appears in one party.
type Branch struct {
	Op      Op
	Actions *Action      // what commits together with Op
	Leaf    int          // Op's place in the event, counted from the left
	all     *conjunction // Op, if it is one
	want    *want        // Op's, noted by a plain party
}

// An Action is a list of functions, innermost first. Each has Do or With.
type Action struct {
	Do    func(*engine.Tx)
	With  func(*engine.Tx, engine.Value) // gets a receive's value; only the innermost can have it
	Outer *Action
}

func (b *Branch) seesValue() bool { return b.Actions != nil && b.Actions.With != nil }

// Width returns how many ops b has: its own, or its conjunction's members.
func (b *Branch) Width() int {
	if b.all != nil {
		return len(b.all.members)
	}
	return 1
}

func (b *Branch) member(i int) *Branch {
	if b.all != nil {
		return &b.all.members[i]
	}
	return b
}

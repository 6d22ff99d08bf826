package offer

import (
	"github.com/tandem/tandem/internal/engine"
	"github.com/tandem/tandem/internal/txlist"
)

// An Op is something that a branch waits to do. It is immutable.
type Op interface {
	// try makes branch b of m.self happen, if it can. It reports whether it has
	// decided any party, which may be just a partner whose code failed.
	try(m matcher, b *Branch) bool
	// perform runs the user's code, if any, of an op that has its partners. It
	// gets the value that they gave, and returns the op's own.
	perform(tx *engine.Tx, given any) (any, error)
}

// A sharedOp needs partners, and so posts an offer while it waits.
type sharedOp interface {
	Op
	post(tx *engine.Tx, o *posting)
	withdraw(tx *engine.Tx, o *posting)
	// failure returns the error, if any, with which the op fails at once.
	failure(tx *engine.Tx) error
	// venue returns the channel or barrier where its partners are.
	venue() venue
}

// A Branch is an op as it appears in one party.
type Branch struct {
	Op      Op
	Actions *Action // what commits together with Op
	Leaf    int     // Op's place in the event, counted from the left
}

// An Action is a list of functions, innermost first.
type Action struct {
	Do    func(*engine.Tx)
	Outer *Action
}

// Width returns how many ops b has: its own, or its conjunction's members.
func (b *Branch) Width() int {
	if all, ok := b.Op.(*conjunction); ok {
		return len(all.members)
	}
	return 1
}

func (b *Branch) member(i int) *Branch {
	if all, ok := b.Op.(*conjunction); ok {
		return &all.members[i]
	}
	return b
}

func (b *Branch) hasAction() bool {
	comm, ok := b.Op.(*Comm)
	return b.Actions != nil || ok && comm.Act != nil
}

// watched reports whether b can become ready without a partner noticing, so that
// its owner has to keep looking.
func (b *Branch) watched() bool {
	for i := range b.Width() {
		switch b.member(i).Op.(type) {
		case Atomic, Timer, Done, Closed:
			return true
		}
	}
	return false
}

// An offer says that party waits to do member, as part of branch. The two differ
// only in a conjunction.
type offer struct {
	party          *Party
	branch, member *Branch
}

type (
	posting = txlist.Node[offer]
	line    = txlist.List[offer]
)

// An Outcome is how a party was decided.
type Outcome struct {
	Branch *Branch   // the one that was chosen
	value  any       // for a conjunction, an []any
	rare   *rarities // apart, since every message allocates an Outcome
}

type rarities struct {
	err     error
	culprit *Branch  // the op that failed
	hooks   []func() // those that the party's own code added
}

// Err returns the error with which the branch failed, if it did.
func (o *Outcome) Err() error {
	if o.rare == nil {
		return nil
	}
	return o.rare.err
}

// Leaf returns the place of the op that failed, or else of the branch.
func (o *Outcome) Leaf() int {
	if o.Err() != nil {
		return o.rare.culprit.Leaf
	}
	return o.Branch.Leaf
}

// Hooks returns the functions to call on the party's goroutine.
func (o *Outcome) Hooks() []func() {
	if o.rare == nil {
		return nil
	}
	return o.rare.hooks
}

func newOutcome(b *Branch) Outcome {
	o := Outcome{Branch: b}
	if all, ok := b.Op.(*conjunction); ok {
		o.value = make([]any, len(all.members))
	}
	return o
}

// slot returns where the value of the branch's ith op is.
func (o *Outcome) slot(i int) *any {
	if values, ok := o.value.([]any); ok {
		return &values[i]
	}
	return &o.value
}

// Value returns the value of the op at a leaf of the chosen branch.
func Value[T any](o *Outcome, leaf int) (v T) {
	if p, ok := (*o.slot(leaf - o.Branch.Leaf)).(*T); ok {
		v = *p
	}
	return v
}

// A Panic is an outcome's error that is to be raised on the party's own goroutine.
type Panic struct{ Value any }

func (Panic) Error() string { return "sevent: an event's code panicked" }

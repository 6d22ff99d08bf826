package offer

import "github.com/tandem/tandem/internal/engine"

// An Outcome is how a party was decided.
type Outcome struct {
	Branch *Branch      // the one that was chosen
	value  engine.Value // of a single op
	rare   *rarities    // apart, since a partner allocates an Outcome for every message
}

type rarities struct {
	values  []engine.Value // of a conjunction's members
	hooks   []func()       // those that the party's own code added
	place   engine.Place   // see Waker
	err     error
	culprit int // the leaf that failed, or wholeBranch
}

// wholeBranch is the culprit of a conjunction that has met the limits of the search.
const wholeBranch = -1

func newOutcome(b *Branch) Outcome {
	if b.all == nil {
		return Outcome{Branch: b}
	}
	return Outcome{Branch: b, rare: &rarities{values: make([]engine.Value, b.Width())}}
}

// Err returns the error with which the branch failed, if it did.
func (o *Outcome) Err() error {
	if o.rare == nil {
		return nil
	}
	return o.rare.err
}

// IsTooLarge reports whether the branch failed by the limits of the search, and so
// through no fault of any member.
func (o *Outcome) IsTooLarge() bool { return o.rare != nil && o.rare.culprit == wholeBranch }

// Leaf returns the place of the op that failed, or else of the branch.
func (o *Outcome) Leaf() int {
	if o.Err() != nil && !o.IsTooLarge() {
		return o.rare.culprit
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

// Place returns the place that the commit has taken for the party's Waker, or nil.
func (o *Outcome) Place() engine.Place {
	if o.rare == nil {
		return nil
	}
	return o.rare.place
}

// Value returns the value of the op at a leaf of the chosen branch.
func (o *Outcome) Value(leaf int) engine.Value { return *o.slot(leaf) }

func (o *Outcome) slot(leaf int) *engine.Value {
	if o.Branch.all != nil {
		return &o.rare.values[leaf-o.Branch.Leaf]
	}
	return &o.value
}

// A Panic is an outcome's error that is to be raised on the party's own goroutine.
type Panic struct {
	value any
	stack []byte // where it was caught, unless it reports a misuse
}

func (p *Panic) Error() string {
	return "sevent: an event's code panicked, perhaps on a partner's goroutine, and its Sync raises that again. It came from " + string(p.stack)
}

// Raise panics with the same value. It does so during a panic with p itself, which a
// crash prints too, while recover sees only the later one.
func (p *Panic) Raise() {
	if p.stack == nil {
		panic(p.value)
	}
	defer panic(p.value)
	panic(p)
}

package engine

import "slices"

// A commit reaches outside the engine in two ways: by hooks, which run after it, and by
// places, which it takes as it happens. A branch that is abandoned drops both.

// OnCommit has f called after tx commits, unless its branch is abandoned.
func (tx *Tx) OnCommit(f func()) {
	tx.CheckLive()
	x := tx.needExtras()
	x.hooks = append(x.hooks, f)
}

// Hooks returns how many hooks tx has.
func (tx *Tx) Hooks() int {
	if tx.extras == nil {
		return 0
	}
	return len(tx.extras.hooks)
}

// dropHooks drops all but the first n hooks.
func (tx *Tx) dropHooks(n int) {
	if x := tx.extras; x != nil {
		x.hooks = truncated(x.hooks, n)
	}
}

// MoveHooks moves all but the first n hooks to the end of list. Those must have
// been added in the present branch.
func (tx *Tx) MoveHooks(n int, list []func()) []func() {
	list = append(list, tx.needExtras().hooks[n:]...)
	tx.dropHooks(n)
	return list
}

// CallAll calls each function in order, even if some panic or exit the
// goroutine. The first panic is never recovered, so its stack trace stays whole.
func CallAll(fs []func()) {
	defer func() { CallQuietly(fs) }()
	for len(fs) > 0 {
		f := fs[0]
		fs = fs[1:]
		f()
	}
}

// CallQuietly calls each function, and drops their panics.
func CallQuietly(fs []func()) {
	for _, f := range slices.Backward(fs) {
		defer func() { // deferred, so that Goexit in one does not skip the rest
			defer func() { _ = recover() }()
			f()
		}()
	}
}

// A Place is a position in some order outside the engine, such as a queue of jobs. Commits
// take their places in the order in which they take effect. A hook could not do that, since
// its goroutine may be held up after the commit.
type Place interface {
	// Take is called at most once, with the writes locked, and so is bound by invariant 2. It comes
	// before the reads are checked. Afterwards, a rival could overwrite one and take its place first.
	Take()
	// Void follows Take if the check fails, with no cell locked.
	Void()
}

// TakePlace has tx's commit take p, unless its branch is abandoned. A snapshot takes none.
func (tx *Tx) TakePlace(p Place) {
	tx.LookOutside() // so that a run which writes nothing takes effect at its end too
	tx.extras.places = append(tx.extras.places, p)
}

// Places returns how many places tx is to take.
func (tx *Tx) Places() int {
	if tx.extras == nil {
		return 0
	}
	return len(tx.extras.places)
}

// DropPlaces drops all but the first n places. Those must have been added in the present branch.
func (tx *Tx) DropPlaces(n int) {
	if x := tx.extras; x != nil {
		x.places = truncated(x.places, n)
	}
}

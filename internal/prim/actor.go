package prim

import stdatomic "sync/atomic" // and never the explorer's, which has that name

// An Actor is a goroutine of a scenario, as package stmtest controls it. Only that goroutine
// may call its methods.
type Actor interface {
	// Stop returns once it is the goroutine's turn. The goroutine must hold nothing that
	// others could wait for.
	Stop(Point) Verdict
	// NoteRetry is called as a run blocks, while the stack still shows where.
	NoteRetry()
	// IntN takes the place of the random number.
	IntN(n int) int
}

// A Point is a kind of place at which an actor stops.
type Point uint8

// The points.
const (
	BeforeOperation Point = iota // one that has no body
	BeforeAccess                 // a Load or a Swap
	BeforeFirstRun
	BeforeRerun
	AfterCommit
	AfterWait
)

// A Verdict says what becomes of the run that follows a stop.
type Verdict uint8

// The verdicts.
const (
	Proceed Verdict = iota
	Discard         // the run is thrown away
	Linger          // the actor stops again after the commit, ahead of the hooks
)

// These are atomic because all goroutines read them while tests come and go. A scenario's own
// goroutines start after UseGates, and so see both.
var (
	explorers stdatomic.Int32
	findActor stdatomic.Pointer[func() Actor]
)

// UseGates has CurrentActor ask find, until undo is called. All callers must pass the same find.
func UseGates(find func() Actor) (undo func()) {
	findActor.Store(&find)
	explorers.Add(1)
	return func() { explorers.Add(-1) }
}

// Gated reports whether any test is exploring. It is all that a gate costs when none is.
func Gated() bool { return explorers.Load() != 0 }

// CurrentActor returns nil for a goroutine outside any scenario. Gated must have been true.
func CurrentActor() Actor { return (*findActor.Load())() }

// InScenario reports whether the goroutine is an actor.
func InScenario() bool { return Gated() && CurrentActor() != nil }

package stmvet

import (
	"go/token"
	"slices"
	"strings"
)

// An event is something that a function does, and that would matter in a body.
type event struct {
	Site
	Kind     kind
	What     string  // what the message calls it, or the method that is called
	Target   value   // what it is done to; see the kinds
	Basis    value   // what it depends on; see the kinds
	Args     []value // of a call or a start
	Optional bool    // a write that a snapshot may get past: a hook, or one that an argument may switch off
}

// A Site says where an event happens. The name is exported because gob would leave
// an embedded field out of the facts otherwise.
type Site struct {
	pos    token.Pos // in the function that is being followed
	Chain  []string  // the helpers that lead from there to the event
	Where  string    // the file and line at the end of the chain
	Direct bool      // it is a mistake only if the body itself does it
}

type kind uint8

const (
	harmless kind = iota

	// These are effects. One that has a Target does no harm if the run made that.
	inputOutput
	streaming // I/O, unless Target is a buffer in memory
	sleeping
	channelUse
	spawning
	locking
	counting   // an atomic add, or the like
	signalling // cancels a context, sets a timer, or the like
	wholeStep  // a transaction on one variable or key, such as Load
	nesting    // any other transaction

	changing // writes what Target points to; Basis is the old content that it builds on
	calling  // calls Target, or its method What, which only a caller can know
	starting // as calling, but to run it as a body

	writing     // writes a transactional variable, or adds a hook
	losingWrite // does that, and then always blocks
	waiting     // blocks unless Target; Basis decided the branches that led there
	timing      // blocks until Target; Basis as for waiting
	refused     // any of those four, in a snapshot
)

func (k kind) isEffect() bool { return inputOutput <= k && k <= nesting }

func (k kind) hasTarget() bool {
	return k == streaming || k == locking || k == counting || k == signalling
}

// emit records e, unless it can be seen to be harmless in any caller.
func (f *frame) emit(e event) {
	if f.silenced[f.lineOf(e.pos)] || f.tooLarge() && (!e.Kind.isEffect() || e.Kind.hasTarget()) {
		return
	}
	switch {
	case e.Kind == streaming && f.isBuffer(e.Target):
		f.grow(e.Site, e.What, e.Target)
	case e.Kind.isEffect():
		f.emitEffect(e)
	case e.Kind == changing:
		f.emitChange(e)
	case e.Kind == writing && f.fate == blocks:
		e.Kind = losingWrite
		f.record(e)
	case e.Kind == waiting || e.Kind == timing:
		e.Basis = union(e.Basis, f.decisions)
		f.record(e)
	default:
		f.record(e)
	}
}

func (f *frame) emitEffect(e event) {
	if e.Kind == locking && !f.inBody {
		f.locked = true
	}
	stores := e.Kind == signalling && strings.HasPrefix(e.What, "atomic.")
	e.Direct = e.Direct || stores // in a helper, that is like a plain assignment
	if f.caching && (stores || !f.inBody && strings.HasPrefix(e.What, "sync.Map.")) {
		return
	}
	if (e.Kind == counting || stores) && isLibrary(f.Pkg) {
		return // its steps share out memory with atomics, and a lost run only wastes its share
	}
	if e.Kind == streaming && !slices.ContainsFunc(e.Target, func(l link) bool { return l.At == "" && !l.To.is(nothing) }) {
		return // it was made from what the run owns, as a file in a zip.Writer is
	}
	if len(e.Target) > 0 {
		others := e.Target.only(func(l link) bool { return l.At == "" && !f.owns(l.To) && !isInert(l.To) })
		if len(others) == 0 && e.Target.has(made, global) {
			return
		}
		// A stream out of sight may well be a buffer of the helper's own.
		e.Direct = e.Direct || e.Kind == streaming && len(others.targets()) == 0
		e.Target = others
	}
	if f.fate == panics { // that happens once, and the last words are wanted
		if (e.Kind == inputOutput || e.Kind == streaming) && !exits.MatchString(e.What) {
			return
		}
		e.Direct = true
	}
	f.record(e)
}

func (f *frame) emitChange(e event) {
	if f.locked {
		return // the target is taken to be an object with a lock of its own
	}
	for _, p := range e.Target.targets() {
		if p.Root == responseHeader {
			f.record(event{Site: e.Site, Kind: signalling, What: e.What + " on a response's header"})
		} else if !f.owns(p) {
			if f.fate == blocks && e.Basis == nil { // a dry run, which writes, notes the outcome, and retries to undo it
				f.excuseLostWrites()
			}
			basis := e.Basis.only(func(l link) bool { return l.To.within(p) })
			f.record(event{Site: e.Site, Kind: changing, What: e.What, Target: addressOf(p), Basis: basis})
		}
	}
}

func (f *frame) record(e event) {
	if !slices.ContainsFunc(f.events, func(old event) bool { return old.pos == e.pos && old.repeats(e) }) {
		f.events = append(f.events, e)
	}
}

// repeats reports whether a caller would learn from other nothing that e does not tell.
func (e event) repeats(other event) bool {
	return e.Kind == other.Kind && e.Direct == other.Direct && (e.Kind != calling || e.What == other.What) &&
		slices.Equal(e.Target, other.Target) && slices.Equal(e.Basis, other.Basis) &&
		slices.EqualFunc(e.Args, other.Args, slices.Equal)
}

// write stores v through pointer.
func (f *frame) write(at Site, what string, pointer, v value) {
	var basis value
	for _, p := range pointer.targets() {
		if !f.owns(p) {
			moved := v.only(func(l link) bool { return l.To != p.then(l.At) }) // x = x builds nothing up
			basis = append(basis, f.reach(moved).only(func(l link) bool { return l.To.within(p) && !l.To.isAddress() })...)
		}
	}
	f.emit(event{Site: at, Kind: changing, What: what, Target: pointer, Basis: f.compute(basis)})
	f.store(pointer, v)
}

// grow changes what pointer points to, in a way that builds on its content.
func (f *frame) grow(at Site, what string, pointer value) {
	f.write(at, what, pointer, f.compute(f.load(pointer)))
}

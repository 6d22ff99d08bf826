package stmvet

import (
	"golang.org/x/tools/go/ssa"
)

// A role says how a function is run, and so which of its events are mistakes in it,
// and which are left to its callers.
type role struct {
	*source
	fn       *ssa.Function // nil where a transaction starts, since no caller can matter then
	reruns   bool          // it is a body, or a part of one
	snapshot bool          // it is the body of a snapshot, and of nothing else
	inner    bool          // it is a literal that a body runs, and may capture that run's variables
	step     bool          // its package calls it, and only from other bodies
	branch   bool          // it is used only as a branch of a choice, which a plain condition may switch off
}

func (p *program) roleOf(fn *ssa.Function) role {
	r := role{source: p.source, fn: fn}
	if syntax := fn.Syntax(); syntax != nil && !isLoopBody(fn) && takesTx(fn.Signature) {
		r.reruns = !p.onlyUnder(snapshots, syntax)
		r.branch = p.onlyUnder(branches, syntax)
		r.step = p.onlyCalledWithTx(syntax)
		r.snapshot = !r.reruns && !r.step
		r.inner = p.enclosingBody(p.parents[syntax]) != nil || r.step && fn.Parent() != nil
	}
	return r
}

// judge turns the events that are mistakes into findings, and returns the rest.
func (f *frame) judge(r role) (rest []event) {
	for _, e := range f.events {
		if r.snapshot && panicsInSnapshot(e) {
			e.Kind = refused
		}
		if r.isMistake(e) {
			f.findings = append(f.findings, finding{e.pos, e.message()})
		} else if e.Kind != waiting && e.Kind != timing || e.Target.has(parameter, captured) || !r.reruns {
			rest = append(rest, e)
		}
	}
	return rest
}

// panicsInSnapshot leaves out the waits of helpers, whose conditions may be known to hold.
func panicsInSnapshot(e event) bool {
	return (e.Kind == writing || e.Kind == losingWrite) && !e.Optional || (e.Kind == waiting || e.Kind == timing) && len(e.Chain) == 0
}

func (r role) isMistake(e event) bool {
	switch {
	case e.Kind == changing && e.Target.has(stored), e.Kind == refused:
		return true // even outside a body, or in a snapshot
	case !r.reruns:
		return false
	case e.Kind == waiting:
		return r.nothingWakes(e)
	case e.Kind == timing:
		return movesWithEachRun(e)
	case r.inner && e.Target.has(captured):
		return false
	case r.step && e.Kind == streaming && !e.Direct && e.Target.has(parameter) && !e.Target.has(global):
		return false // the caller knows whether that is a buffer of the run's own
	case e.Kind == changing:
		// The body that calls a step may have made the argument, or reset the variable.
		return len(e.Basis) > 0 && (r.fn == nil || !r.inner && !e.Target.has(parameter))
	}
	return e.Kind.isEffect() || e.Kind == losingWrite
}

package stmvet

import (
	"go/ast"
	"go/token"
	"slices"
	"strings"

	"golang.org/x/tools/go/ssa"
)

// decide notes that what follows depends on v. A wait may look odd and yet be right,
// if transactional state or the clock decided that it is reached.
func (f *frame) decide(v ssa.Value) {
	f.consult(f.valueOf(v))
	f.dependOn(f.compute(f.valueOf(v)))
}

// dependOn notes what has decided a branch, here or in a helper that chose its result by it.
func (f *frame) dependOn(v value) {
	telling := v.only(func(l link) bool { return l.To.is(stored, unknown, clock) || isArgument(l) })
	f.decisions = union(f.decisions, telling)
	if !f.grounds.has(stored, unknown) { // one sure excuse is enough
		f.grounds = union(f.grounds, v.only(func(l link) bool { return l.To.is(stored, unknown, parameter, captured) }))
	}
}

// join follows a phi node. The value of a || b or a && b also depends on a, which
// SSA shows only as a branch.
func (f *frame) join(phi *ssa.Phi) value {
	v := f.either(f.valuesOf(phi.Edges))
	for _, b := range phi.Block().Preds {
		if branch, ok := last(b).(*ssa.If); ok && (phi.Comment == "||" || phi.Comment == "&&") {
			v = union(v, f.compute(f.valueOf(branch.Cond)))
		}
	}
	return v
}

// isArgument reports whether l is a parameter itself, and not what one points to.
func isArgument(l link) bool { return l.To.is(parameter) && !strings.Contains(l.To.Path, deref) }

// noteWait emits the event for a call of package retry.
func (f *frame) noteWait(instruction ssa.CallInstruction) {
	common := instruction.Common()
	callee := common.StaticCallee()
	if callee == nil || !takesTx(callee.Signature) {
		return
	}
	name := funcName(callee.Object())
	e := event{Site: f.siteOf(common.Pos()), Kind: waiting, What: short(name)}
	switch name {
	case "@retry.Until":
		e.Kind, e.Target = timing, f.valueOf(common.Args[1])
	case "@retry.Unless":
		e.Target = f.valueOf(common.Args[1])
	case "@retry.Now", "@retry.Later":
		e.Target = f.valueOf(conditionOf(instruction))
	}
	if len(e.Target) > 0 {
		f.emit(e)
	}
	if call, ok := instruction.(*ssa.Call); ok && name == "@retry.Later" && !returnsAtOnce(call) {
		f.findings = append(f.findings, finding{e.pos, laterAdvice})
	}
}

// conditionOf returns the condition that alone leads to a retry, or nil. A retry that
// comes after a loop or a step may wait for whatever those have read.
func conditionOf(retry ssa.Instruction) ssa.Value {
	b := retry.Block()
	afterLoop := strings.HasSuffix(b.Comment, ".done") && b.Comment != "if.done"
	if len(b.Preds) != 1 || afterLoop || slices.ContainsFunc(b.Instrs[:slices.Index(b.Instrs, retry)], isStep) {
		return nil
	}
	if branch, ok := last(b.Preds[0]).(*ssa.If); ok {
		return branch.Cond
	}
	return nil
}

func isStep(i ssa.Instruction) bool {
	call, ok := i.(*ssa.Call)
	return ok && takesTx(call.Common().Signature())
}

// returnsAtOnce reports whether the result of a call of retry.Later is used, or else
// the function goes straight to its end, with no further step.
func returnsAtOnce(later *ssa.Call) bool {
	if len(*later.Referrers()) > 0 {
		return true
	}
	b := later.Block()
	rest := slices.Clone(b.Instrs[slices.Index(b.Instrs, ssa.Instruction(later))+1:])
	for range b.Parent().Blocks { // a bound, in case the jumps form a loop
		if len(b.Succs) == 1 {
			b = b.Succs[0]
			rest = append(rest, b.Instrs...)
		}
	}
	return returns(b) && !slices.ContainsFunc(rest, isStep)
}

// movesWithEachRun reports whether a deadline is counted from the time of the run.
// A body that has branched on the time is taken to poll on purpose.
func movesWithEachRun(e event) bool { return e.Target.has(clock) && !e.Basis.has(clock) }

// isGuard reports whether e may be how a branch of orelse is switched off for good.
func isGuard(e event) bool { return e.Kind == waiting && !e.Target.has(volatile) }

// nothingWakes reports whether a condition comes only from what no commit changes.
func (r role) nothingWakes(e event) bool {
	excuses := func(l link) bool { return l.To.is(stored, unknown) || r.callerKnows(l) }
	switch {
	case e.Target.has(volatile):
		return !e.Target.has(stored, unknown)
	case r.branch || slices.ContainsFunc(e.Target, excuses) || slices.ContainsFunc(e.Basis, excuses):
		return false
	}
	return e.Target.has(parameter, captured, global, made, clock)
}

// callerKnows reports whether it is up to the caller if l is transactional state.
func (r role) callerKnows(l link) bool {
	if r.fn == nil || !l.To.is(parameter, captured) {
		return false
	}
	return l.To.is(captured) || isArgument(l) || r.mayBeStored(r.fn.Params[l.To.Root.ID].Type())
}

// excuseLostWrites takes the writes that f has lost so far to be lost on purpose.
func (f *frame) excuseLostWrites() {
	for i, e := range f.events {
		if e.Kind == losingWrite {
			f.events[i].Kind = harmless
		}
	}
}

// checkContextWait finds retry.Unless(tx, ctx.Err() != nil). As one of two conditions,
// that is right if a context ends the transaction's wait.
func (s *source) checkContextWait(call ast.Node) {
	test, ok := s.parents[call].(*ast.BinaryExpr)
	if !ok || test.Op != token.NEQ || !s.TypesInfo.Types[test.Y].IsNil() || !contextErrors.MatchString(s.callee(call)) {
		return
	}
	n := s.parents[test]
	if either, ok := n.(*ast.BinaryExpr); ok && either.Op == token.LOR && s.onlyUnder(endless, s.enclosingBody(n)) {
		n = s.parents[n]
	}
	if s.callee(n) == "@retry.Unless" {
		s.report(n, contextAdvice)
	}
}

package stmvet

import (
	"go/token"
	"slices"

	"golang.org/x/tools/go/ssa"
)

// A helper that builds on its caller's memory is wrong in a body if it keeps a tally,
// which each run would add to. It is right if that memory is its own scratch state,
// such as a random seed, a cursor or the number of a search, which any run may leave
// as it likes. A tally is told by this: the helper adds to it, and does no more.

// consult notes that the function branches on v, indexes by it or returns it.
func (f *frame) consult(v value) {
	for _, l := range f.compute(v) {
		f.noteScratch(l.To)
	}
}

// assign follows the assignment of v through pointer.
func (f *frame) assign(pos token.Pos, pointer value, v ssa.Value, content value) {
	if !adds(v) {
		for _, p := range pointer.targets() {
			f.noteScratch(p)
		}
	}
	f.write(f.siteOf(pos), f.writingAt(pos), pointer, content)
}

func (f *frame) noteScratch(p place) {
	if p.is(parameter, global) && !slices.Contains(f.scratch, p) {
		f.scratch = append(f.scratch, p)
	}
}

// isScratch reports whether e changes scratch state.
func (f *frame) isScratch(e event) bool {
	targets := e.Target.targets()
	return e.Kind == changing && len(targets) == 1 &&
		slices.ContainsFunc(f.scratch, func(p place) bool { return p.within(targets[0]) })
}

// adds reports whether v is a sum, a difference or the result of append.
func adds(v ssa.Value) bool {
	switch v := v.(type) {
	case *ssa.BinOp:
		return (v.Op == token.ADD || v.Op == token.SUB) && !is[*ssa.BinOp](v.X) // or it is scaled
	case *ssa.Call:
		builtin, ok := v.Call.Value.(*ssa.Builtin)
		return ok && builtin.Name() == "append"
	}
	return false
}

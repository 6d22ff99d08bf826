package stmvet

import (
	"go/ast"
	"go/types"
	"regexp"
	"slices"

	"golang.org/x/tools/go/types/typeutil"
)

// Runners are the library's functions that run a body under rules of their own.
var (
	snapshots = anyOf(`@stm\.(Snapshot|View\.Read)`)
	endless   = anyOf(`@stm\.(Atomically|Eval)`, `@retry\.Ready`) // no context ends their waits
	branches  = anyOf(`@orelse\.(First|Fair|Eval|Try)`, `@sevent\.Atomic`)
)

// onlyUnder reports whether the package uses the function f, and only under one of the
// runners: as its body, from such a body, or through a wrapper of it.
func (s *source) onlyUnder(runners *regexp.Regexp, f ast.Node) bool {
	return inquiry{s, runners, map[ast.Node]bool{}}.allUnder(s.appearances(f))
}

// startsRuns reports whether f is rerun, with no body around it that could reset its results.
func (s *source) startsRuns(f *ast.FuncLit) bool {
	return slices.ContainsFunc(s.appearances(f), func(use ast.Node) bool {
		call, ok := s.parents[use].(*ast.CallExpr)
		return ok && (s.callee(call) == "@tvar.Var.Update" ||
			takesTx(s.TypesInfo.TypeOf(f)) && s.callee(call) != "append" && !s.passes(call, isTx) && !s.onlyUnder(snapshots, f))
	})
}

// snapshotParameters returns the indexes of the bodies that a function runs only in snapshots.
func (s *source) snapshotParameters(signature *types.Signature) (indexes []int) {
	for i, p := range slices.Collect(signature.Params().Variables()) {
		if takesTx(p.Type().Underlying()) && (inquiry{s, snapshots, map[ast.Node]bool{}}).allUnder(s.usesOf(p)) {
			indexes = append(indexes, i)
		}
	}
	return indexes
}

type inquiry struct {
	*source
	runners *regexp.Regexp
	asked   map[ast.Node]bool // the uses that were met, to stop recursion
}

func (q inquiry) allUnder(uses []ast.Node) bool {
	return len(uses) > 0 && !slices.ContainsFunc(uses, func(use ast.Node) bool { return !q.isUnder(use) })
}

func (q inquiry) isUnder(use ast.Node) bool {
	call, ok := q.parents[use].(*ast.CallExpr)
	if !ok {
		return false
	}
	if q.asked[use] || q.runners.MatchString(q.callee(call)) {
		return true
	}
	q.asked[use] = true
	if caller := q.enclosingBody(call); caller != nil && q.passes(call, isTx) {
		return q.allUnder(q.appearances(caller))
	}
	return q.wraps(typeutil.StaticCallee(q.TypesInfo, call), slices.Index(call.Args, use.(ast.Expr)))
}

// wraps reports whether f, which may be nil, hands its argument i only to the runners.
func (q inquiry) wraps(f *types.Func, i int) bool {
	if f == nil || i < 0 || i >= f.Signature().Params().Len() {
		return false
	}
	if f.Pkg() == q.Pkg {
		return q.allUnder(q.usesOf(f.Origin().Signature().Params().At(i)))
	}
	var known fact
	return q.runners == snapshots && q.ImportObjectFact(f.Origin(), &known) && slices.Contains(known.Snapshots, i)
}

package stmvet

import (
	"go/ast"
	"go/types"
	"slices"
	"strings"

	"golang.org/x/tools/go/types/typeutil"
)

const escapeAdvice = "a Tx, or an iterator or function made from one, outlives the body that it is valid in; use it up inside, for example with slices.Collect or maps.Collect"

var (
	evaluators = anyOf(`@stm\.Eval(Context)?`, `@sevent\.Atomic`)
	keepers    = anyOf(`@stm\.Tx\.OnCommit`, `@(tvar|tmvar|tdata)\.\w+\.(Set|Swap|Put|TryPut|Add|Insert|Resolve)`)
)

// A binding follows, in source order, which of a body's variables need its Tx.
type binding struct {
	*source
	bound map[types.Object]bool
}

func (s *source) checkEscapes(b body) {
	held := binding{s, map[types.Object]bool{}}
	returnsOut := slices.ContainsFunc(s.appearances(b.node), func(use ast.Node) bool { return evaluators.MatchString(s.callee(s.parents[use])) })
	s.walk(b, func(n ast.Node) {
		switch n := n.(type) {
		case *ast.ReturnStmt:
			if returnsOut && s.enclosingFunc(n) == b.node {
				held.check(n.Results...)
			}
		case *ast.GoStmt:
			held.check(append([]ast.Expr{n.Call.Fun}, n.Call.Args...)...)
		case *ast.SendStmt:
			held.check(n.Value)
		case *ast.CallExpr:
			if name := s.callee(n); name == "@stm.Tx.OnCommit" {
				held.check(n.Args...)
			} else if keepers.MatchString(name) {
				tx := slices.IndexFunc(n.Args, held.needsTx) // second, in a method expression
				held.check(n.Args[tx+1:]...)
			}
		}
		eachAssignment(n, func(target, value ast.Expr) {
			if v := s.root(target); v != nil && b.declares(v) {
				held.bound[v] = held.needsTx(value) || s.base(target) != nil && held.bound[v]
			} else if v != nil {
				held.check(value)
			}
		})
	})
}

func (held binding) check(values ...ast.Expr) {
	for _, e := range values {
		if held.needsTx(e) {
			held.report(e, escapeAdvice)
		}
	}
}

func (held binding) needsTx(e ast.Expr) bool {
	if typ := held.TypesInfo.TypeOf(e); typ != nil && isTx(typ) {
		return !held.TypesInfo.Types[e].IsNil()
	}
	switch e := ast.Unparen(e).(type) {
	case *ast.Ident:
		return held.bound[held.object(e)]
	case *ast.CallExpr:
		carries := isIterator(held.TypesInfo.TypeOf(e)) || held.callee(e) == "append"
		return carries && slices.ContainsFunc(e.Args, held.needsTx)
	case *ast.CompositeLit:
		return slices.ContainsFunc(e.Elts, held.needsTx)
	case *ast.KeyValueExpr, *ast.UnaryExpr:
		return held.needsTx(held.lastIn(e).(ast.Expr))
	case *ast.FuncLit:
		return held.contains(e, func(n ast.Node) bool {
			id, _ := n.(*ast.Ident)
			v, ok := held.TypesInfo.Uses[id].(*types.Var)
			return ok && !v.IsField() && !(body{node: e}).declares(v) && held.needsTx(id)
		})
	}
	return false
}

// checkReturnedIterator finds stm.Eval(m.All), where the body is not in sight.
func (s *source) checkReturnedIterator(call ast.Node) {
	if evaluators.MatchString(s.callee(call)) {
		f, ok := typeutil.Callee(s.TypesInfo, &ast.CallExpr{Fun: s.lastIn(call).(ast.Expr)}).(*types.Func)
		if ok && f.Pkg() != s.Pkg && strings.HasPrefix(funcName(f), ownPrefix) && isIterator(f.Signature().Results().At(0).Type()) {
			s.report(call, escapeAdvice)
		}
	}
}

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
	keepers    = anyOf(`@stm\.Tx\.OnCommit`, `@(tvar|tmvar|tdata)\.\w+\.(Set|Swap|Put|TryPut|Add|Resolve)`)
)

// A binding follows, in source order, which of a body's variables need its Tx.
type binding struct {
	*checker
	bound map[types.Object]bool
}

func (c *checker) checkEscapes(b body) {
	s := binding{c, map[types.Object]bool{}}
	returnsOut := slices.ContainsFunc(c.appearances(b.node), func(use ast.Node) bool {
		call, ok := c.index.parents[use].(*ast.CallExpr)
		return ok && evaluators.MatchString(c.callee(call))
	})
	c.walk(b, func(n ast.Node) {
		switch n := n.(type) {
		case *ast.ReturnStmt:
			if returnsOut && c.enclosingFunc(n) == b.node {
				s.check(n.Results...)
			}
		case *ast.GoStmt:
			s.check(append([]ast.Expr{n.Call.Fun}, n.Call.Args...)...)
		case *ast.SendStmt:
			s.check(n.Value)
		case *ast.CallExpr:
			if name := c.callee(n); name == "@stm.Tx.OnCommit" {
				s.check(n.Args...)
			} else if keepers.MatchString(name) {
				s.check(n.Args[1:]...)
			}
		}
		eachAssignment(n, func(target, value ast.Expr) {
			if v := c.root(target); v != nil && b.declares(v) {
				s.bound[v] = s.needsTx(value) || c.base(target) != nil && s.bound[v]
			} else if v != nil {
				s.check(value)
			}
		})
	})
}

func (s binding) check(values ...ast.Expr) {
	for _, e := range values {
		if s.needsTx(e) {
			s.report(e, escapeAdvice)
		}
	}
}

func (s binding) needsTx(e ast.Expr) bool {
	if e == nil {
		return false
	}
	if t := s.TypesInfo.TypeOf(e); t != nil && isTx(t) {
		return !s.TypesInfo.Types[e].IsNil()
	}
	switch e := ast.Unparen(e).(type) {
	case *ast.Ident:
		return s.bound[s.object(e)]
	case *ast.CallExpr:
		carries := isIterator(s.TypesInfo.TypeOf(e)) || s.callee(e) == "append"
		return carries && slices.ContainsFunc(e.Args, s.needsTx)
	case *ast.CompositeLit:
		return slices.ContainsFunc(e.Elts, s.needsTx)
	case *ast.KeyValueExpr:
		return s.needsTx(e.Value)
	case *ast.UnaryExpr:
		return s.needsTx(e.X)
	case *ast.FuncLit:
		for n := range ast.Preorder(e) {
			id, _ := n.(*ast.Ident)
			if v, ok := s.TypesInfo.Uses[id].(*types.Var); ok && !v.IsField() && !(body{node: e}).declares(v) && s.needsTx(id) {
				return true
			}
		}
	}
	return false
}

// checkReturnedIterators finds stm.Eval(m.All), where the body is not in sight.
func (c *checker) checkReturnedIterators() {
	for _, file := range c.Files {
		for n := range ast.Preorder(file) {
			call, ok := n.(*ast.CallExpr)
			if !ok || !evaluators.MatchString(c.callee(call)) {
				continue
			}
			f, ok := typeutil.Callee(c.TypesInfo, &ast.CallExpr{Fun: call.Args[len(call.Args)-1]}).(*types.Func)
			if ok && f.Pkg() != c.Pkg && strings.HasPrefix(funcName(f), ownPrefix) && isIterator(f.Signature().Results().At(0).Type()) {
				c.report(call, escapeAdvice)
			}
		}
	}
}

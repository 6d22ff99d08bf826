package stmvet

import (
	"go/ast"
	"go/token"
	"go/types"
)

var (
	accumulators = anyOf(`(strings\.Builder|bytes\.Buffer)\.Write\w*`, `sync/atomic\.\w+\.Add`, `sync\.WaitGroup\.(Add|Done)`)
	resetters    = anyOf(`(strings\.Builder|bytes\.Buffer)\.Reset`)
	atomicAdds   = anyOf(`sync/atomic\.Add\w+`)
)

// checkAccumulation reports a captured variable whose new value depends on its
// old one, unless the body has set it afresh before.
func (c *checker) checkAccumulation(b body) {
	fresh := map[string]bool{}
	accumulate := func(n ast.Node, target ast.Expr) {
		for e := target; e != nil; e = c.base(e) {
			if fresh[types.ExprString(e)] {
				return
			}
		}
		if v := c.root(target); v != nil && !b.declares(v) {
			c.report(n, "%s accumulates across the runs of a transaction; set it afresh at the start of the body, or return the result with stm.Eval", types.ExprString(target))
		}
	}
	c.walk(b, func(n ast.Node) {
		switch n := n.(type) {
		case *ast.IncDecStmt:
			accumulate(n, n.X)
		case *ast.AssignStmt:
			eachAssignment(n, func(target, value ast.Expr) {
				if n.Tok != token.ASSIGN && n.Tok != token.DEFINE || value != nil && buildsOn(value, target) {
					accumulate(n, target)
				} else {
					fresh[types.ExprString(target)] = true
				}
			})
		case *ast.CallExpr:
			switch name := c.callee(n); {
			case name == "clear":
				fresh[types.ExprString(n.Args[0])] = true
			case resetters.MatchString(name):
				fresh[types.ExprString(c.base(n.Fun))] = true
			case accumulators.MatchString(name):
				accumulate(n, c.base(n.Fun))
			case atomicAdds.MatchString(name):
				if address, ok := n.Args[0].(*ast.UnaryExpr); ok {
					accumulate(n, address.X)
				}
			}
		}
	})
}

// buildsOn reports whether value uses target, other than as target[:0].
func buildsOn(value, target ast.Expr) (uses bool) {
	name := types.ExprString(target)
	var visit func(ast.Node) bool
	visit = func(n ast.Node) bool {
		e, ok := n.(ast.Expr)
		if !ok || types.ExprString(e) == name+"[:0]" {
			return false
		}
		uses = uses || types.ExprString(e) == name
		switch e := e.(type) { // a field's name is not a use of a variable
		case *ast.SelectorExpr:
			ast.Inspect(e.X, visit)
		case *ast.KeyValueExpr:
			ast.Inspect(e.Value, visit)
		default:
			return true
		}
		return false
	}
	ast.Inspect(value, visit)
	return uses
}

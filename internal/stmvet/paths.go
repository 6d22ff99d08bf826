package stmvet

import (
	"go/ast"
	"go/token"
	"go/types"
	"slices"
)

// ways are how a piece of code can end without having set a result.
type ways uint8

const (
	passes ways = 1 << iota // to what follows
	jumps                   // by break or continue
	commits
)

// follow returns the ways through n, which may be nil, that neither fail nor set r.
func (r *result) follow(n ast.Node) ways {
	if r.fails(n) || r.isSetAt(n) {
		return 0
	}
	steps, arms := r.split(n)
	if !r.varies(n) && !slices.ContainsFunc(arms, r.varies) { // every run goes the way of the one that set r
		arms = slices.DeleteFunc(arms, func(arm ast.Node) bool { return !r.contains(arm, r.isSetAt) })
	}
	w := passes
	for i := 0; i < len(steps) && w&passes != 0; i++ {
		w = w&^passes | r.follow(steps[i])
	}
	if w != 0 && len(arms) > 0 {
		w = 0
		for _, arm := range arms {
			w |= r.follow(arm)
		}
	}
	switch n.(type) {
	case *ast.FuncLit:
		return min(w&^jumps, passes)
	case *ast.ForStmt, *ast.RangeStmt:
		if loop, ok := n.(*ast.ForStmt); ok && loop.Cond == nil {
			return w & commits
		}
		return w&commits | min(w&^commits, passes)
	case *ast.BranchStmt:
		return jumps
	case *ast.ReturnStmt:
		return w * commits // w is passes, or none
	}
	return w
}

// split returns the parts of n that run in turn, and the arms of which one runs then. A nil arm is empty.
func (r *result) split(n ast.Node) (steps, arms []ast.Node) {
	steps = r.children[n]
	switch n := n.(type) {
	case *ast.IfStmt:
		return []ast.Node{n.Init, n.Cond}, []ast.Node{n.Body, n.Else}
	case *ast.ForStmt, *ast.RangeStmt:
		return steps[:len(steps)-1], []ast.Node{r.lastIn(n), nil}
	case *ast.SwitchStmt:
		steps, arms = steps[:len(steps)-1], slices.Clone(r.children[n.Body])
		if !slices.ContainsFunc(n.Body.List, func(c ast.Stmt) bool { return c.(*ast.CaseClause).List == nil }) {
			arms = append(arms, nil)
		}
	case *ast.CallExpr:
		if len(n.Args) > 1 && branches.MatchString(r.callee(n)) {
			steps, arms = nil, slices.Clone(steps[2:])
			if f, ok := n.Args[1].(*ast.FuncLit); ok && len(f.Body.List) > 0 && !r.varies(f.Body.List[0]) {
				steps = r.children[f.Body][:1] // the first branch gets that far even if it blocks
			}
			if r.callee(n) == "@orelse.Try" {
				arms = append(arms, nil)
			}
		}
	}
	return steps, arms
}

// varies reports whether n, apart from the statements in it, may differ from run to run.
func (r *result) varies(n ast.Node) bool {
	id, _ := n.(*ast.Ident)
	v, ok := r.TypesInfo.Uses[id].(*types.Var)
	return ok && (r.varying[v] || v.Kind() == types.ParamVar && r.body.declares(v)) ||
		slices.ContainsFunc(r.children[n], func(part ast.Node) bool { return !is[ast.Stmt](part) && r.varies(part) })
}

// isSetAt reports whether n names r or what holds it, and for more than to read a plain value.
func (r *result) isSetAt(n ast.Node) (set bool) {
	e, _ := n.(ast.Expr)
	if v := r.root(e); v != r.root(r.site) {
		return v != nil && v.Kind() == types.LocalVar && isFunc(v.Type()) && !r.body.declares(v) // a closure may set r
	}
	switch parent := r.parents[e].(type) {
	case *ast.SelectorExpr:
		set = is[*types.Func](r.object(parent))
	case *ast.AssignStmt:
		set = slices.Contains(parent.Lhs, e)
	case *ast.UnaryExpr:
		set = parent.Op == token.AND
	case *ast.CallExpr, *ast.IndexExpr, *ast.StarExpr, *ast.SliceExpr:
		set = !is[*types.Basic](r.TypesInfo.TypeOf(e).Underlying()) && !isError(r.TypesInfo.TypeOf(e))
	}
	return set && hasSteps(r.name, nameIn(e))
}

// fails reports whether n blocks, panics or may return an error. A flag is still read if a step succeeds.
func (r *result) fails(n ast.Node) bool {
	switch n := n.(type) {
	case *ast.ExprStmt, *ast.AssignStmt:
		return r.fails(r.lastIn(n))
	case *ast.CallExpr:
		return r.callee(n) == "panic" || r.hopeless[n.Lparen]
	case *ast.ReturnStmt:
		outputs := r.TypesInfo.TypeOf(r.enclosingFunc(n).(*ast.FuncLit)).(*types.Signature).Results()
		err, _ := r.lastIn(n).(ast.Expr)
		call, isCall := err.(*ast.CallExpr)
		isStep := isCall && r.flag != "" && r.passes(call, isTx) && !r.fails(call)
		return outputs.Len() > 0 && isError(outputs.At(outputs.Len()-1).Type()) && !r.TypesInfo.Types[err].IsNil() && !isStep
	}
	return false
}

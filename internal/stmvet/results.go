package stmvet

import (
	"go/ast"
	"go/types"
	"maps"
	"slices"
	"strings"
)

// A result is a variable from outside that a body assigns. It is stale if what a run reads
// decides whether it is assigned (paths.go), since the value of a lost run may then stay.
//
// A stale flag, which is given only true, only false or only errors, is nearly always a mistake.
// Other results get the benefit of the doubt: another result may tell the caller
// when to ignore them, and a wait or an error may rule out the path that skips them.
type result struct {
	*source
	body    body
	varying map[types.Object]bool // the variables that may differ from run to run
	name    string                // as in source, up to any index
	site    ast.Expr              // the target of its first assignment that can commit
	flag    string                // what it is given, if it is a flag
}

func (s *source) checkResults(f *ast.FuncLit) {
	signature := s.TypesInfo.TypeOf(f).(*types.Signature)
	b, results, varying := body{f, f.Body}, map[string]*result{}, map[types.Object]bool{}
	s.walk(b, func(n ast.Node) {
		eachAssignment(n, func(target, value ast.Expr) {
			name, _, _ := strings.Cut(nameIn(target), "[")
			r, v := &result{s, b, varying, name, target, s.flagOf(value)}, s.root(target)
			varying[v] = r.varies(n) || r.varies(s.parents[s.parents[n]]) // or the statement around it does
			if first := results[name]; first != nil && first.flag != r.flag {
				first.flag = ""
			} else if first == nil && v != nil && !b.declares(v) && !slices.ContainsFunc(s.children[s.parents[n]], r.fails) {
				results[name] = r
			}
		})
	})
	told := takesTx(signature) && signature.Results().Len() > 0 && !isError(signature.Results().At(0).Type())
	var stale []*result
	for _, name := range slices.Sorted(maps.Keys(results)) {
		if r := results[name]; r.isRead() && !r.inDoubt() && r.follow(f) != 0 {
			stale, told = append(stale, r), told || r.flag != ""
		}
	}
	for _, r := range stale {
		if r.flag != "" || !told && len(stale) == len(results) {
			s.report(r.site, r.name+" "+staleAdvice)
		}
	}
}

func nameIn(e ast.Expr) string { return strings.TrimLeft(types.ExprString(e), "*") }

func (s *source) flagOf(value ast.Expr) string {
	v, isVar := s.object(value).(*types.Var)
	if newErrors.MatchString(s.callee(value)) || isVar && v.Kind() == types.PackageVar && isError(v.Type()) {
		return "errors"
	}
	if c, ok := s.object(value).(*types.Const); ok && c.Pkg() == nil {
		return c.Name()
	}
	return ""
}

// isRead reports whether r is for the caller. What outlives the caller may be a cache or a hint.
func (r *result) isRead() bool {
	v := r.root(r.site)
	return v.Kind() == types.ResultVar || v.Kind() != types.LocalVar && r.flag != "" ||
		v.Kind() == types.LocalVar && slices.ContainsFunc(r.uses[v], func(id *ast.Ident) bool { return id.Pos() > r.body.node.End() })
}

// inDoubt reports whether r may be right for a reason that the paths do not show.
func (r *result) inDoubt() (doubt bool) {
	end := r.lastIn(r.parents[r.parents[r.site]])
	goesOn := !is[*ast.BranchStmt](end) && !is[*ast.ReturnStmt](end)
	var inLoop, guarded, waits bool
	r.walk(r.body, func(n ast.Node) {
		later, isGuard := n.Pos() > r.site.Pos(), r.fails(n) || guards.MatchString(r.callee(n))
		guarded, doubt = guarded || isGuard, doubt || later && isGuard
		waits = waits || later && r.callee(n) == "@retry.Unless" // even a flag may then be meant to say that it waited
		switch around := !later && r.site.Pos() < n.End(); n := n.(type) {
		case *ast.ForStmt, *ast.RangeStmt:
			inLoop = inLoop || around
		case *ast.SwitchStmt: // its cases may be all that there are
			doubt = doubt || around && n.Tag != nil
		case *ast.IfStmt: // it may test the opposite
			doubt = doubt || later && goesOn && r.contains(n, r.isSetAt)
		case *ast.CallExpr: // its result may tell which branch ran
			doubt = doubt || around && !is[*ast.ExprStmt](r.parents[n])
		}
	})
	// An earlier wait can ensure that a search succeeds, and a search for the least always does.
	return waits || r.flag == "" && (doubt || inLoop && (guarded || goesOn && nameIn(r.site) == r.name))
}

package stmvet

import (
	"go/ast"
	"go/types"
	"slices"
	"strings"
)

// A body is a function that takes a Tx, and is not part of another's run.
type body struct {
	node  ast.Node // a FuncDecl or a FuncLit
	block *ast.BlockStmt
}

// declares reports whether v is made anew by each run of b.
func (b body) declares(v *types.Var) bool { return b.node.Pos() <= v.Pos() && v.Pos() < b.node.End() }

func (s *source) asBody(n ast.Node) (body, bool) {
	switch f := n.(type) {
	case *ast.FuncDecl:
		return body{f, f.Body}, f.Body != nil && takesTx(s.TypesInfo.TypeOf(f.Name))
	case *ast.FuncLit:
		return body{f, f.Body}, takesTx(s.TypesInfo.TypeOf(f))
	}
	return body{}, false
}

func (s *source) bodies() (found []body) {
	covered := map[ast.Node]bool{}
	for _, file := range s.Files {
		for n := range ast.Preorder(file) {
			if b, ok := s.asBody(n); ok && !covered[n] {
				found = append(found, b)
				s.walk(b, func(n ast.Node) { covered[n] = true })
			}
		}
	}
	return found
}

// walk visits the code that runs as part of b. That leaves out the function
// literals which b stores or hands on, such as hooks.
func (s *source) walk(b body, visit func(ast.Node)) {
	ast.Inspect(b.block, func(n ast.Node) bool {
		if f, ok := n.(*ast.FuncLit); n == nil || ok && !s.runsInPlace(f) {
			return false
		}
		visit(n)
		return true
	})
}

func (s *source) runsInPlace(f *ast.FuncLit) bool {
	return slices.ContainsFunc(s.appearances(f), func(use ast.Node) bool {
		call, ok := s.parents[use].(*ast.CallExpr)
		if !ok {
			return false
		}
		if call.Fun == use {
			return !is[*ast.GoStmt](s.parents[call])
		}
		name := s.callee(call)
		return callsItsArgument.MatchString(name) || strings.HasPrefix(name, "@orelse.") || name == "@tvar.Var.Modify"
	})
}

// appearances returns the expressions that stand for a function: the uses of its
// name or of the variable that it is assigned to, or else the literal itself.
func (s *source) appearances(f ast.Node) []ast.Node {
	if name := s.nameOf(f); name != nil {
		return s.usesOf(name)
	}
	return []ast.Node{f}
}

// usesOf leaves out the tests' uses of other code, whose findings must be the same
// whether or not the tests are checked.
func (s *source) usesOf(name types.Object) (found []ast.Node) {
	for _, id := range s.uses[name] {
		if s.inTest(id.Pos()) && !s.inTest(name.Pos()) {
			continue
		}
		var use ast.Node = id
		if selector, ok := s.parents[id].(*ast.SelectorExpr); ok && selector.Sel == id {
			use = selector
		}
		found = append(found, use)
	}
	return found
}

// nameOf returns a function's name, or the variable that it is assigned to, or nil.
func (s *source) nameOf(f ast.Node) (name types.Object) {
	if declaration, ok := f.(*ast.FuncDecl); ok {
		name = s.TypesInfo.Defs[declaration.Name]
	}
	eachAssignment(s.parents[f], func(target, value ast.Expr) {
		if id, ok := target.(*ast.Ident); ok && value == f {
			name = s.TypesInfo.ObjectOf(id)
		}
	})
	return name
}

// onlyCalledWithTx reports whether f is used, and only other bodies call it or hand it on.
func (s *source) onlyCalledWithTx(f ast.Node) bool {
	uses := s.appearances(f)
	return len(uses) > 0 && !slices.ContainsFunc(uses, func(use ast.Node) bool {
		call, ok := s.parents[use].(*ast.CallExpr)
		return !ok || !s.passes(call, isTx)
	})
}

func (s *source) enclosingBody(n ast.Node) ast.Node {
	for ; n != nil; n = s.parents[n] {
		if _, ok := s.asBody(n); ok {
			return n
		}
	}
	return nil
}

// enclosingFunc needs a node that is inside a function.
func (s *source) enclosingFunc(n ast.Node) ast.Node {
	for !is[*ast.FuncLit](n) && !is[*ast.FuncDecl](n) {
		n = s.parents[n]
	}
	return n
}

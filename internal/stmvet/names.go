package stmvet

import (
	"go/ast"
	"go/types"
	"regexp"
	"slices"
	"strings"

	"golang.org/x/tools/go/types/typeutil"
)

// ownPrefix starts the names of Tandem's own functions and types, in place of the
// module's path, as in "@tvar.Var.Get".
const (
	module    = "github.com/tandem/tandem/"
	ownPrefix = "@"
)

func qualified(pkg *types.Package, name string) string {
	if pkg == nil {
		return name
	}
	return strings.Replace(pkg.Path(), module, ownPrefix, 1) + "." + name
}

func anyOf(patterns ...string) *regexp.Regexp {
	return regexp.MustCompile(`^(` + strings.Join(patterns, "|") + `)$`)
}

// pointee returns what t points to, or t if it is no pointer.
func pointee(t types.Type) types.Type {
	if pointer, ok := types.Unalias(t).(*types.Pointer); ok {
		return pointer.Elem()
	}
	return t
}

// typeName returns the name of t, or of what it points to, or "".
func typeName(t types.Type) string {
	if named, ok := types.Unalias(pointee(t)).(*types.Named); ok {
		return qualified(named.Obj().Pkg(), named.Obj().Name())
	}
	return ""
}

// funcName returns "path.Func" or "path.Type.Method", a builtin's name, or "".
func funcName(object types.Object) string {
	switch f := object.(type) {
	case *types.Builtin:
		return f.Name()
	case *types.Func:
		if receiver := f.Signature().Recv(); receiver != nil {
			return typeName(receiver.Type()) + "." + f.Name()
		}
		return qualified(f.Pkg(), f.Name())
	}
	return ""
}

// callee returns the name of what n calls, or "" if n is no call.
func (s *source) callee(n ast.Node) string {
	if call, ok := n.(*ast.CallExpr); ok {
		return funcName(typeutil.Callee(s.TypesInfo, call))
	}
	return ""
}

// short returns a name as it would appear in source.
func short(name string) string {
	return strings.TrimPrefix(name[strings.LastIndex(name, "/")+1:], ownPrefix)
}

func is[T any](v any) bool {
	_, ok := v.(T)
	return ok
}

func mapped[T, U any](items []T, f func(T) U) (results []U) {
	for _, item := range items {
		results = append(results, f(item))
	}
	return results
}

func isTx(t types.Type) bool        { return typeName(t) == "@stm.Tx" }
func isError(t types.Type) bool     { return typeName(t) == "error" }
func isIterator(t types.Type) bool  { return strings.HasPrefix(typeName(t), "iter.Seq") }
func isFunc(t types.Type) bool      { return is[*types.Signature](t.Underlying()) }
func isTypeParam(t types.Type) bool { return is[*types.TypeParam](types.Unalias(t)) }

func takesTx(t types.Type) bool {
	signature, ok := t.(*types.Signature)
	return ok && slices.ContainsFunc(slices.Collect(signature.Params().Variables()), func(v *types.Var) bool { return isTx(v.Type()) })
}

func (s *source) passes(call *ast.CallExpr, matches func(types.Type) bool) bool {
	return slices.ContainsFunc(call.Args, func(arg ast.Expr) bool { return matches(s.TypesInfo.TypeOf(arg)) })
}

// object returns what an identifier, or a qualified or selected one, names.
func (s *source) object(e ast.Expr) types.Object {
	switch e := ast.Unparen(e).(type) {
	case *ast.Ident:
		return s.TypesInfo.ObjectOf(e)
	case *ast.SelectorExpr:
		return s.TypesInfo.ObjectOf(e.Sel)
	}
	return nil
}

// base returns the expression of which e is a part: x for x.f, x[i] or *x.
func (s *source) base(e ast.Expr) ast.Expr {
	switch e := e.(type) {
	case *ast.SelectorExpr:
		if s.TypesInfo.Selections[e] != nil { // not a package's name
			return e.X
		}
	case *ast.IndexExpr, *ast.SliceExpr, *ast.StarExpr, *ast.ParenExpr, *ast.TypeAssertExpr:
		return s.children[e][0].(ast.Expr)
	}
	return nil
}

// root returns the variable of which e is a part, or nil.
func (s *source) root(e ast.Expr) *types.Var {
	for s.base(e) != nil {
		e = s.base(e)
	}
	v, _ := s.object(e).(*types.Var)
	return v
}

// eachAssignment calls f for every target of an assignment or a declaration. If
// one call gives several targets their values, it is the value of the first, and
// the others have nil.
func eachAssignment(n ast.Node, f func(target, value ast.Expr)) {
	var targets, values []ast.Expr
	switch n := n.(type) {
	case *ast.AssignStmt:
		targets, values = n.Lhs, n.Rhs
	case *ast.ValueSpec:
		targets, values = mapped(n.Names, func(name *ast.Ident) ast.Expr { return name }), n.Values
	}
	values = slices.Concat(values, make([]ast.Expr, len(targets)-len(values)))
	for i, target := range targets {
		f(target, values[i])
	}
}

package stmvet

import (
	"go/ast"
	"go/token"
	"go/types"
	"strings"
)

var (
	getters  = anyOf(`@(tvar|tmvar|tdata)\.\w+\.(Get|Min|Max|Swap|(Try)?(Read|Peek|Take)|All|Backward|From|Range)`)
	mutators = anyOf(
		`delete|clear|copy|append`, `maps\.(Copy|DeleteFunc|Insert)`,
		`slices\.(Sort|SortFunc|SortStableFunc|Reverse|Insert|Replace|(Delete|Compact)(Func)?)`,
		`sort\.(Slice|SliceStable|Ints|Strings|Float64s)`,
	)
)

// A sharing follows, in source order, which of a body's variables and fields
// hold what a transactional variable also holds.
type sharing struct {
	*checker
	paths map[path]bool
}

// A path is a variable, or a part of one.
type path struct {
	root *types.Var
	text string
}

func (c *checker) checkMutation(b body) {
	s := sharing{c, map[path]bool{}}
	done := map[ast.Node]bool{}
	checkCall := func(n ast.Node) {
		if call, ok := n.(*ast.CallExpr); ok && !done[call] {
			done[call] = true
			s.checkCall(call)
		}
	}
	c.walk(b, func(n ast.Node) {
		switch n := n.(type) {
		case *ast.IncDecStmt:
			s.checkWrite(n.X)
		case *ast.RangeStmt:
			for _, variable := range []ast.Expr{n.Key, n.Value} {
				s.set(variable, s.shared(n.X))
			}
		}
		checkCall(n)
		eachAssignment(n, func(target, value ast.Expr) {
			checkCall(value) // before the assignment hides what its arguments were
			s.checkWrite(target)
			s.set(target, s.shared(value))
		})
	})
}

func (s sharing) set(target ast.Expr, shared bool) {
	if v := s.root(target); v != nil {
		text := types.ExprString(target)
		for p := range s.paths {
			if p.root == v && strings.HasPrefix(p.text, text+".") {
				delete(s.paths, p)
			}
		}
		s.paths[path{v, text}] = shared
	}
}

// shared reports whether the references in e's value lead to stored data.
func (s sharing) shared(e ast.Expr) bool {
	for ; e != nil; e = s.base(e) {
		switch e := e.(type) {
		case *ast.CallExpr:
			return getters.MatchString(s.callee(e))
		case *ast.UnaryExpr:
			return e.Op == token.AND && s.inStoredData(e.X)
		}
		if shared, known := s.paths[path{s.root(e), types.ExprString(e)}]; known {
			return shared
		}
	}
	return false
}

// inStoredData reports whether e's own memory is stored data, and not a copy.
func (s sharing) inStoredData(e ast.Expr) bool {
	for e = s.base(e); e != nil; e = s.base(e) {
		switch s.TypesInfo.TypeOf(e).Underlying().(type) {
		case *types.Pointer, *types.Slice, *types.Map:
			return s.shared(e)
		}
	}
	return false
}

const mutationAdvice = "a value that came from Get, which other transactions share and no rollback restores; change a copy (slices.Clone, maps.Clone), and Set that"

func (s sharing) checkWrite(target ast.Expr) {
	if s.inStoredData(target) {
		s.report(target, "writing %s changes in place %s", types.ExprString(target), mutationAdvice)
	}
}

func (s sharing) checkCall(call *ast.CallExpr) {
	name := s.callee(call)
	if name == "@tvar.Var.Modify" {
		if f, ok := call.Args[len(call.Args)-1].(*ast.FuncLit); ok {
			for _, parameter := range f.Type.Params.List[0].Names {
				s.set(parameter, true)
			}
		}
	}
	if !mutators.MatchString(name) {
		return
	}
	target := call.Args[0]
	if part, ok := target.(*ast.SliceExpr); ok {
		_, ofArray := s.TypesInfo.TypeOf(part.X).Underlying().(*types.Array)
		if name == "append" && part.Slice3 || ofArray && !s.inStoredData(part.X) {
			return // it has no spare room, or is part of a copy
		}
	}
	if s.shared(target) {
		s.report(call, "%s can change in place %s", short(name), mutationAdvice)
	}
}

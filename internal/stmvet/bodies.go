package stmvet

import (
	"go/ast"
	"go/types"
	"regexp"
	"slices"
)

// An index says how the functions of a package are used.
type index struct {
	parents map[ast.Node]ast.Node
	uses    map[types.Object][]*ast.Ident
}

func (c *checker) buildIndex() {
	c.index = index{map[ast.Node]ast.Node{}, map[types.Object][]*ast.Ident{}}
	for _, file := range c.Files {
		ast.PreorderStack(file, nil, func(n ast.Node, stack []ast.Node) bool {
			if len(stack) > 0 {
				c.index.parents[n] = stack[len(stack)-1]
			}
			if id, ok := n.(*ast.Ident); ok {
				object := c.TypesInfo.Uses[id]
				if f, ok := object.(*types.Func); ok {
					object = f.Origin()
				}
				c.index.uses[object] = append(c.index.uses[object], id)
			}
			return true
		})
	}
}

// A body is a function that takes a Tx, and is not part of another's run.
type body struct {
	node  ast.Node // a FuncDecl or a FuncLit
	block *ast.BlockStmt
}

// declares reports whether v is made anew by each run of b.
func (b body) declares(v *types.Var) bool { return b.node.Pos() <= v.Pos() && v.Pos() < b.node.End() }

func (c *checker) asBody(n ast.Node) (body, bool) {
	switch f := n.(type) {
	case *ast.FuncDecl:
		return body{f, f.Body}, f.Body != nil && takesTx(c.TypesInfo.TypeOf(f.Name))
	case *ast.FuncLit:
		return body{f, f.Body}, takesTx(c.TypesInfo.TypeOf(f))
	}
	return body{}, false
}

func (c *checker) bodies() (found []body) {
	covered := map[ast.Node]bool{}
	for _, file := range c.Files {
		for n := range ast.Preorder(file) {
			if b, ok := c.asBody(n); ok && !covered[n] {
				found = append(found, b)
				c.walk(b, func(n ast.Node) { covered[n] = true })
			}
		}
	}
	return found
}

// walk visits the code that runs as part of b. That leaves out the function
// literals which b stores or hands on, such as hooks.
func (c *checker) walk(b body, visit func(ast.Node)) {
	ast.Inspect(b.block, func(n ast.Node) bool {
		if f, ok := n.(*ast.FuncLit); n == nil || ok && !c.runsInPlace(f) {
			return false
		}
		visit(n)
		return true
	})
}

// callsItsArgument matches the functions that call theirs before they return.
var callsItsArgument = regexp.MustCompile(`^((slices|maps|sort|strings|bytes|@orelse)\.|@tvar\.Var\.Modify$)`)

func (c *checker) runsInPlace(f *ast.FuncLit) bool {
	return slices.ContainsFunc(c.appearances(f), func(use ast.Node) bool {
		call, ok := c.index.parents[use].(*ast.CallExpr)
		if !ok {
			return false
		}
		if call.Fun == use {
			_, onItsOwn := c.index.parents[call].(*ast.GoStmt)
			return !onItsOwn
		}
		return callsItsArgument.MatchString(c.callee(call))
	})
}

// appearances returns the expressions that stand for a function: the uses of its
// name or of the variable that it is assigned to, or else the literal itself.
func (c *checker) appearances(f ast.Node) (found []ast.Node) {
	var name types.Object
	if declaration, ok := f.(*ast.FuncDecl); ok {
		name = c.TypesInfo.Defs[declaration.Name]
	}
	eachAssignment(c.index.parents[f], func(target, value ast.Expr) {
		if id, ok := target.(*ast.Ident); ok && value == f {
			name = c.TypesInfo.ObjectOf(id)
		}
	})
	if name == nil {
		return []ast.Node{f}
	}
	for _, id := range c.index.uses[name] {
		var use ast.Node = id
		if selector, ok := c.index.parents[id].(*ast.SelectorExpr); ok && selector.Sel == id {
			use = selector
		}
		found = append(found, use)
	}
	return found
}

// onlyInSnapshots reports whether the package uses f, and only as or from the
// body of a Snapshot. asked holds the functions for which this is being found out.
func (c *checker) onlyInSnapshots(f ast.Node, asked map[ast.Node]bool) bool {
	if asked[f] {
		return true
	}
	asked[f] = true
	uses := c.appearances(f)
	for _, use := range uses {
		call, ok := c.index.parents[use].(*ast.CallExpr)
		if !ok {
			return false
		}
		if c.callee(call) == "@stm.Snapshot" {
			continue
		}
		if caller := c.enclosingBody(call); caller == nil || !c.passes(call, isTx) || !c.onlyInSnapshots(caller, asked) {
			return false
		}
	}
	return len(uses) > 0
}

func (c *checker) enclosingBody(n ast.Node) ast.Node {
	for ; n != nil; n = c.index.parents[n] {
		if _, ok := c.asBody(n); ok {
			return n
		}
	}
	return nil
}

// enclosingFunc needs a node that is inside a function.
func (c *checker) enclosingFunc(n ast.Node) ast.Node {
	for ; ; n = c.index.parents[n] {
		switch n.(type) {
		case *ast.FuncLit, *ast.FuncDecl:
			return n
		}
	}
}

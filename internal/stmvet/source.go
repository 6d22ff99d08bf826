package stmvet

import (
	"go/ast"
	"go/token"
	"go/types"
	"slices"
	"strings"

	"golang.org/x/tools/go/analysis"
)

const ignoreDirective = "//stmvet:ignore"

// A source is the syntax of one package, with indexes into it.
type source struct {
	*analysis.Pass
	silenced    map[line]bool
	parents     map[ast.Node]ast.Node
	children    map[ast.Node][]ast.Node
	uses        map[types.Object][]*ast.Ident
	hopeless    map[token.Pos]bool      // the calls that always block or panic, by their parenthesis
	nodes       map[token.Pos]ast.Node  // by the position that SSA gives their instruction
	named       map[string]*types.Named // the types of its expressions, apart from the tests', by name
	storedTypes map[string]bool         // the types that the package keeps in transactional variables
	findings    []finding               // of the checks that need only the syntax
}

type line struct {
	file   *token.File
	number int
}

func readSource(pass *analysis.Pass) *source {
	s := &source{
		Pass:        pass,
		silenced:    map[line]bool{},
		parents:     map[ast.Node]ast.Node{},
		children:    map[ast.Node][]ast.Node{},
		hopeless:    map[token.Pos]bool{},
		uses:        map[types.Object][]*ast.Ident{},
		nodes:       map[token.Pos]ast.Node{},
		named:       map[string]*types.Named{},
		storedTypes: map[string]bool{},
	}
	for _, file := range pass.Files {
		ast.PreorderStack(file, nil, func(n ast.Node, stack []ast.Node) bool {
			if len(stack) > 0 {
				parent := stack[len(stack)-1]
				s.parents[n], s.children[parent] = parent, append(s.children[parent], n)
			}
			s.index(n)
			return true
		})
		s.readDirectives(file)
	}
	return s
}

func (s *source) index(n ast.Node) {
	e, _ := n.(ast.Expr)
	if t, ok := types.Unalias(pointee(s.TypesInfo.TypeOf(e))).(*types.Named); ok && s.named[typeName(t)] == nil && !s.inTest(n.Pos()) {
		s.named[typeName(t)] = t
	}
	switch n := n.(type) {
	case *ast.Ident:
		object := s.TypesInfo.Uses[n]
		if f, ok := object.(*types.Func); ok {
			object = f.Origin()
		}
		s.uses[object] = append(s.uses[object], n)
		if instance, ok := s.TypesInfo.Instances[n]; ok && object != nil && isLibrary(object.Pkg()) {
			for t := range instance.TypeArgs.Types() {
				s.storedTypes[itemTypeName(t)] = true
			}
		}
	case *ast.CallExpr:
		s.nodes[n.Lparen] = n
	case *ast.SendStmt:
		s.nodes[n.Arrow] = n
	case *ast.IndexExpr:
		s.nodes[n.Lbrack] = n
	case *ast.SelectorExpr:
		s.nodes[n.Sel.Pos()] = n
	case *ast.StarExpr:
		s.nodes[n.Star] = n
	}
}

// contains reports whether n or any part of it matches.
func (s *source) contains(n ast.Node, matches func(ast.Node) bool) bool {
	return matches(n) || slices.ContainsFunc(s.children[n], func(part ast.Node) bool { return s.contains(part, matches) })
}

func (s *source) lastIn(n ast.Node) ast.Node {
	if parts := s.children[n]; len(parts) > 0 {
		return parts[len(parts)-1]
	}
	return nil
}

// mayBeStored reports whether a value of type t may have come from a transactional variable.
func (s *source) mayBeStored(t types.Type) bool {
	name := itemTypeName(t)
	return name == "" || s.storedTypes[name] || typeName(t) == ""
}

// itemTypeName is typeName, but also looks into slices and maps.
func itemTypeName(t types.Type) string {
	if collection, ok := types.Unalias(t).(interface{ Elem() types.Type }); ok {
		return itemTypeName(collection.Elem())
	}
	return typeName(t)
}

// siteOf returns the start of the code that an instruction came from.
func (s *source) siteOf(pos token.Pos) Site {
	if n := s.nodes[pos]; n != nil {
		pos = n.Pos()
	}
	return Site{pos: pos}
}

// writingAt describes the assignment that an instruction came from.
func (s *source) writingAt(pos token.Pos) string {
	if target, ok := s.nodes[pos].(ast.Expr); ok {
		return "writing " + types.ExprString(target)
	}
	return "writing"
}

func (s *source) lineOf(pos token.Pos) line {
	file := s.Fset.File(pos)
	if file == nil {
		return line{}
	}
	return line{file, file.PositionFor(pos, false).Line}
}

func (s *source) inTest(pos token.Pos) bool {
	return strings.HasSuffix(s.Fset.Position(pos).Filename, "_test.go")
}

func (s *source) readDirectives(file *ast.File) {
	for _, group := range file.Comments {
		for _, comment := range group.List {
			if strings.HasPrefix(comment.Text, ignoreDirective) {
				at := s.lineOf(comment.Pos())
				if !s.hasCode(file, at) {
					at.number++
				}
				s.silenced[at] = true
			}
		}
	}
}

func (s *source) hasCode(n ast.Node, at line) bool {
	return !is[*ast.CommentGroup](n) && (s.lineOf(n.Pos()) == at || s.lineOf(n.End()) == at ||
		slices.ContainsFunc(s.children[n], func(part ast.Node) bool { return s.hasCode(part, at) }))
}

func (s *source) checkSyntax() []finding {
	for _, b := range s.bodies() {
		s.checkEscapes(b)
		if !s.onlyUnder(snapshots, b.node) {
			s.checkRecovers(b)
		}
	}
	for n := range s.parents {
		if f, ok := n.(*ast.FuncLit); ok && s.startsRuns(f) {
			s.checkResults(f)
		}
		s.checkReturnedIterator(n)
		s.checkContextWait(n)
	}
	return s.findings
}

func (s *source) report(n ast.Node, message string) {
	s.findings = append(s.findings, finding{n.Pos(), message})
}

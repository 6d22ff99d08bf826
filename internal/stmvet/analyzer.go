// Package stmvet is the analyzer behind the stmvet command.
package stmvet

import (
	"go/ast"
	"go/token"
	"strings"

	"golang.org/x/tools/go/analysis"
)

// Analyzer reports code that is wrong in the body of a transaction.
var Analyzer = &analysis.Analyzer{
	Name: "stmvet",
	Doc: `report side effects and other mistakes in transactions

A function that takes a *stm.Tx may run many times, and its runs may be thrown
away. Stmvet reports what cannot be undone or repeated there, and a Tx that
outlives its body. A "//stmvet:ignore reason" comment silences its line or, if it
stands alone, the next one.`,
	Run: run,
}

const ignoreDirective = "//stmvet:ignore"

// A checker is the analysis of one package.
type checker struct {
	*analysis.Pass
	quiet map[line]bool // silenced, or reported on already
	index index
}

type line struct {
	file   *token.File
	number int
}

func run(pass *analysis.Pass) (any, error) {
	c := &checker{Pass: pass, quiet: map[line]bool{}}
	for _, file := range pass.Files {
		c.readDirectives(file)
	}
	c.buildIndex()
	for _, b := range c.bodies() {
		c.checkEscapes(b)
		if !c.onlyInSnapshots(b.node, map[ast.Node]bool{}) {
			c.checkEffects(b)
			c.checkAccumulation(b)
			c.checkMutation(b)
		}
	}
	c.checkReturnedIterators()
	return nil, nil
}

func (c *checker) lineOf(pos token.Pos) line {
	file := c.Fset.File(pos)
	return line{file, file.PositionFor(pos, false).Line}
}

func (c *checker) readDirectives(file *ast.File) {
	hasCode := map[line]bool{}
	ast.Inspect(file, func(n ast.Node) bool {
		if _, isComment := n.(*ast.CommentGroup); n == nil || isComment {
			return false
		}
		hasCode[c.lineOf(n.Pos())], hasCode[c.lineOf(n.End())] = true, true
		return true
	})
	for _, group := range file.Comments {
		for _, comment := range group.List {
			if at := c.lineOf(comment.Pos()); strings.HasPrefix(comment.Text, ignoreDirective) {
				if !hasCode[at] {
					at.number++
				}
				c.quiet[at] = true
			}
		}
	}
}

// report keeps to one finding for each line, since one mistake often breaks
// several rules.
func (c *checker) report(n ast.Node, format string, args ...any) {
	if at := c.lineOf(n.Pos()); !c.quiet[at] {
		c.quiet[at] = true
		c.Reportf(n.Pos(), format, args...)
	}
}

// Package stmvet is the analyzer behind the stmvet command.
//
// It follows each function once, in SSA form, with values that say only where
// things came from: a parameter, a transactional variable, an allocation and so on
// (value.go, memory.go, frame.go, instructions.go). On the way it collects events,
// such as I/O or a write through a pointer (event.go). Those that are mistakes in
// that function become findings (judge.go, waits.go, messages.go). The rest go into
// its summary (summary.go), which is applied at each call (calls.go, apply.go), and
// reaches other packages as a fact (facts.go). Where a transaction starts, the body's
// summary is judged once more, since only there is it known what is older than the
// run (start.go).
//
// For example, the summary of func order(s []int) { sort.Ints(s) } has one event:
// it changes the elements of parameter 0. Applied to order(v.Get(tx)), that becomes
// a change to a stored value, which is a mistake, with order as its chain.
//
// Tandem's own API is known by its conventions (library.go), and the standard library
// by name (standard.go, models.go). An interface is known by the types in sight
// (interfaces.go). Some checks work on the syntax (escape.go, recover.go, results.go).
//
// A false alarm is worse than a miss, so what is out of sight is taken to be right.
package stmvet

import (
	"cmp"
	"go/token"
	"slices"

	"golang.org/x/tools/go/analysis"
)

// Analyzer reports code that is wrong in the body of a transaction.
var Analyzer = &analysis.Analyzer{
	Name: "stmvet",
	Doc: `report side effects and other mistakes in transactions

A function that takes a *stm.Tx may run many times, and its runs may be thrown
away. Stmvet reports what cannot be undone or repeated there, also through
helpers; changes to stored values; waits that cannot end; and a Tx that outlives
its body. A "//stmvet:ignore reason" comment silences its line or, if it stands
alone, the next one.`,
	Requires: []*analysis.Analyzer{summariser},
	Run:      report,
}

type finding struct {
	pos     token.Pos
	message string
}

// report keeps to the first finding for each line, since one mistake often breaks
// several rules.
func report(pass *analysis.Pass) (any, error) {
	findings := pass.ResultOf[summariser].([]finding)
	if len(findings) == 0 {
		return nil, nil
	}
	s := readSource(pass)
	var kept []finding
	for _, f := range findings {
		if at := s.lineOf(f.pos); f.pos.IsValid() && !s.silenced[at] {
			s.silenced[at] = true
			kept = append(kept, f)
		}
	}
	slices.SortFunc(kept, func(a, b finding) int { return cmp.Compare(a.pos, b.pos) })
	for _, f := range kept {
		pass.Report(analysis.Diagnostic{Pos: f.pos, Message: f.message})
	}
	return nil, nil
}

package stmvet

import (
	"go/token"
	"slices"
	"strings"

	"golang.org/x/tools/go/ssa"
)

// inOrder returns fn's blocks, each after those that lead to it, loops apart.
func inOrder(fn *ssa.Function) (order []*ssa.BasicBlock) {
	seen := make([]bool, len(fn.Blocks))
	var visit func(*ssa.BasicBlock)
	visit = func(b *ssa.BasicBlock) {
		if !seen[b.Index] {
			seen[b.Index] = true
			for _, next := range slices.Backward(successors(b)) {
				visit(next)
			}
			order = append(order, b)
		}
	}
	visit(fn.Blocks[0])
	slices.Reverse(order)
	return order
}

// successors leaves out a branch that no transaction takes: one that a constant
// switches off, or the one for a nil Tx.
func successors(b *ssa.BasicBlock) []*ssa.BasicBlock {
	branch, ok := last(b).(*ssa.If)
	if !ok {
		return b.Succs
	}
	known, holds := is[*ssa.Const](branch.Cond), !isConstant(branch.Cond, "false")
	if test, ok := branch.Cond.(*ssa.BinOp); ok && isTx(test.X.Type()) && isConstant(test.Y, "nil") {
		known, holds = true, test.Op == token.NEQ
	}
	switch {
	case !known:
		return b.Succs
	case holds:
		return b.Succs[:1]
	}
	return b.Succs[1:]
}

// isConstant reports whether v is the constant that is written as text.
func isConstant(v ssa.Value, text string) bool {
	return is[*ssa.Const](v) && strings.HasPrefix(v.Name(), text+":")
}

func startsLoop(b *ssa.BasicBlock) bool { return slices.ContainsFunc(b.Preds, b.Dominates) }

func last(b *ssa.BasicBlock) ssa.Instruction { return b.Instrs[len(b.Instrs)-1] }

func returns(b *ssa.BasicBlock) bool { return is[*ssa.Return](last(b)) }

// A fate is how every way on from a block ends.
type fate uint8

const (
	goesOn fate = iota // or the ways differ
	panics             // or exits
	blocks
)

// fates returns the fate of each of fn's blocks, by index.
func (p *program) fates(fn *ssa.Function) []fate {
	fates := make([]fate, len(fn.Blocks))
	for _, b := range slices.Backward(inOrder(fn)) {
		fate := p.ownFate(b)
		if fate == goesOn && len(b.Succs) > 0 {
			if first := fates[b.Succs[0].Index]; first == fates[b.Succs[len(b.Succs)-1].Index] {
				fate = first
			}
		}
		fates[b.Index] = fate
	}
	return fates
}

func (p *program) ownFate(b *ssa.BasicBlock) fate {
	for _, instruction := range b.Instrs {
		switch i := instruction.(type) {
		case *ssa.Panic:
			return panics
		case *ssa.Call:
			if fate := p.fateOfCall(i.Common()); fate != goesOn {
				p.hopeless[i.Pos()] = true
				return fate
			}
		}
	}
	return goesOn
}

func (p *program) fateOfCall(call *ssa.CallCommon) fate {
	callee := call.StaticCallee()
	if callee == nil {
		return goesOn
	}
	switch name := funcName(callee.Object()); {
	case name == "@retry.Now" || name == "@retry.Later" || name == "@retry.Unless" && isConstant(call.Args[1], "false"):
		return blocks
	case exits.MatchString(short(name)):
		return panics
	}
	if s := p.summaryOf(callee); s != nil {
		return s.Fate
	}
	return goesOn
}

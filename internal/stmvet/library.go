package stmvet

import (
	"go/types"
	"slices"
	"strings"
)

// This file knows Tandem's API by its conventions, so that a new function needs no
// entry here. What takes a Tx is a step. What takes a context is a whole operation,
// and so is any other method, unless it only describes something.

var (
	libraryPackages = anyOf(`@(stm|tvar|retry|orelse|tmvar|tdata(/internal/.+)?|sevent|schan|task|sched|spoll)\.`)
	enginePackages  = anyOf(`@internal/(engine|prim|offer|event)\.`)

	describers = anyOf(`@.*\.(Err|Error|Unwrap|String|Stats|Trace|Sender|Receiver|\w*Addr)`)
	writers    = anyOf(`@.*\.(Set(Rate)?|Modify|Swap|(Try)?(Put|Take|TakeUpTo|Acquire|R?Lock)|Drain|Add|Insert|Delete|Clear|Close|Release|Reduce|R?Unlock|(Up|Down)grade|Resolve|Reject|\w*OnCommit)`)
	guards     = anyOf(`@retry\.Unless`, `@.*\.Acquire`)
)

func isLibrary(pkg *types.Package) bool { return libraryPackages.MatchString(qualified(pkg, "")) }
func isEngine(pkg *types.Package) bool  { return enginePackages.MatchString(qualified(pkg, "")) }

func isLibraryAPI(f *types.Func) bool {
	if !f.Exported() || !isLibrary(f.Pkg()) || strings.Contains(f.Pkg().Path(), "/internal/") && !takesTx(f.Signature()) {
		return false
	}
	receiver := f.Signature().Recv()
	if receiver == nil || takesTx(f.Signature()) { // a step may be promoted from an unexported type
		return true
	}
	named, ok := types.Unalias(pointee(receiver.Type())).(*types.Named)
	return ok && named.Obj().Exported()
}

func (f *frame) callLibrary(c call) value {
	if slices.ContainsFunc(c.inputs(), isTx) {
		return f.callStep(c)
	}
	if k := wholeOperation(c); k != harmless {
		f.emit(c.event(k, nil))
	}
	var result value
	for i, t := range c.inputs() {
		if args, reruns := argumentsOfBody(t); reruns || isFunc(t) && strings.HasPrefix(c.name, "@tdata.") { // such as an index's key
			result = f.start(c.Site, c.args[i], args, c.name)
		}
	}
	switch {
	case strings.HasSuffix(c.name, ".Load") || strings.HasSuffix(c.name, ".Update"):
		return from(stored)
	case strings.HasPrefix(c.name, "@stm.Eval") && result.has(stored):
		return result
	}
	return from(unknown) // what is taken or swapped out belongs to the caller
}

func wholeOperation(c call) kind {
	results := c.signature.Results()
	switch {
	case results.Len() > 0 && typeName(results.At(0).Type()) == "@sevent.Event", describers.MatchString(c.name):
		return harmless
	case c.name == "@task.Fork" || c.name == "@task.Scope.Go":
		return spawning
	case strings.HasPrefix(c.name, "@spoll."):
		return inputOutput
	case c.name == "@tvar.TryCompareAndSwap" || strings.HasPrefix(c.name, "@tvar.Var.") || strings.HasPrefix(c.name, "@tdata.Map.") || c.name == "@tdata.Table.Load":
		return wholeStep
	case c.signature.Recv() != nil, strings.HasPrefix(c.name, "@stm."), c.name == "@task.NewTrigger", c.name == "@retry.Ready",
		slices.ContainsFunc(c.inputs(), func(t types.Type) bool { return typeName(t) == "context.Context" }):
		return nesting
	}
	return harmless
}

// argumentsOfBody reports whether the library may call a function of type t many
// times, and with what. That goes for a body or an action, which takes a Tx; for an
// update, from T to T; and for a predicate or a comparison, from Ts to a bool or an int.
func argumentsOfBody(t types.Type) (args []value, reruns bool) {
	s, ok := t.Underlying().(*types.Signature)
	switch {
	case !ok:
		return nil, false
	case takesTx(s):
		return nil, true
	case s.Params().Len() == 0 || s.Results().Len() != 1 || !isTypeParam(s.Params().At(0).Type()):
		return nil, false
	case types.Identical(s.Params().At(0).Type(), s.Results().At(0).Type()):
		return []value{from(stored)}, true
	}
	return nil, is[*types.Basic](s.Results().At(0).Type())
}

// callStep follows a call that takes a Tx, and the branches or updates that it runs.
func (f *frame) callStep(c call) value {
	if writers.MatchString(c.name) {
		f.emit(event{Site: c.Site, Kind: writing, What: short(c.name), Optional: strings.HasSuffix(c.name, "OnCommit")})
	}
	var ofBranch value
	for i, t := range c.inputs() {
		callee := c.args[i]
		if list, ok := t.(*types.Slice); ok {
			t, callee = list.Elem(), f.elements(callee)
		}
		if args, runs := argumentsOfBody(t); runs {
			before := len(f.events)
			ofBranch = f.callValue(c.Site, callee, args)
			f.events = append(f.events[:before], slices.DeleteFunc(f.events[before:], isGuard)...)
		}
	}
	if strings.HasPrefix(c.name, "@orelse.") { // the state decides which branch it is
		f.decisions = union(f.decisions, f.compute(from(stored)))
	}
	if c.name == "@orelse.Eval" {
		return union(ofBranch, f.compute(from(stored)))
	}
	results := slices.Collect(c.signature.Results().Variables())
	return resultOf(mapped(results, func(v *types.Var) value { return f.resultOfStep(c, v.Type()) }))
}

func (f *frame) resultOfStep(c call, t types.Type) value {
	if list, ok := t.(*types.Slice); ok && isTypeParam(list.Elem()) {
		return f.collection(from(stored)).with(length, f.compute(from(stored))) // a new slice of stored items
	}
	if (isTypeParam(t) || isIterator(t)) && c.signature.Recv() != nil {
		return from(stored)
	}
	return f.compute(from(stored))
}

package stmvet

import (
	"go/types"
	"slices"
	"strings"

	"golang.org/x/tools/go/ssa"
)

// A call is a use of a function that is known by its declaration.
type call struct {
	Site
	name      string // as funcName gives it
	signature *types.Signature
	args      []value // the receiver is the first
}

func newCall(at Site, f *types.Func, args []value) call {
	c := call{at, funcName(f), f.Origin().Signature(), args}
	for len(c.args) < len(c.inputs()) { // a function that is handed on is called with arguments out of sight
		c.args = append(slices.Clip(c.args), from(unknown))
	}
	return c
}

// inputs returns the declared types of the arguments.
func (c call) inputs() (inputs []types.Type) {
	if receiver := c.signature.Recv(); receiver != nil {
		inputs = append(inputs, receiver.Type())
	}
	for p := range c.signature.Params().Variables() {
		inputs = append(inputs, p.Type())
	}
	return inputs
}

func (c call) event(k kind, target value) event {
	return event{Site: c.Site, Kind: k, What: short(c.name), Target: target}
}

// call follows a call instruction, and returns its result.
func (f *frame) call(instruction ssa.CallInstruction) value {
	common := instruction.Common()
	at, args := f.siteOf(common.Pos()), f.valuesOf(common.Args)
	if common.IsInvoke() {
		return f.callInterface(at, common, args)
	}
	f.noteWait(instruction)
	f.runLoopBody(at, common)
	switch callee := common.Value.(type) {
	case *ssa.Builtin:
		return f.callBuiltin(at, callee.Name(), common.Args)
	case *ssa.Function:
		if len(callee.TypeArgs()) > 0 { // it may call the methods of its type arguments
			for i, arg := range common.Args {
				args[i] = f.typed(args[i], arg.Type())
			}
		}
		return f.callFunction(at, callee, nil, args)
	}
	if cancellers.MatchString(typeName(common.Value.Type())) {
		f.emit(event{Site: at, Kind: signalling, What: "cancelling a context", Target: f.valueOf(common.Value)})
	}
	return f.callValue(at, f.valueOf(common.Value), args)
}

// runLoopBody follows the body of a loop over an iterator, which may be out of sight.
// The library's iterators, and the standard ones, are treated as collections.
func (f *frame) runLoopBody(at Site, common *ssa.CallCommon) {
	if len(common.Args) != 1 {
		return
	}
	if body, ok := common.Args[0].(*ssa.MakeClosure); ok && isLoopBody(body.Fn.(*ssa.Function)) {
		f.decide(common.Value) // how often the loop runs
		item := f.elements(f.valueOf(common.Value))
		f.callValue(at, f.valueOf(body), []value{item, item})
	}
}

func isLoopBody(fn *ssa.Function) bool { return fn.Parent() != nil && fn.Synthetic != "" }

func (f *frame) callFunction(at Site, fn *ssa.Function, closure value, args []value) value {
	declared := declaration(fn)
	if declared != nil && isLibraryAPI(declared) {
		return f.callLibrary(newCall(at, declared, args))
	}
	if s := f.summaryOf(fn); s != nil {
		return f.apply(at, s, closure, args)
	}
	if declared != nil {
		return f.callStandard(newCall(at, declared, args))
	}
	return from(unknown)
}

// callValue calls the functions that callee may be. If it came from outside, the
// callers will know more.
func (f *frame) callValue(at Site, callee value, args []value) value {
	var results []value
	for _, p := range callee.targets() {
		if fn := f.functions[p.Root.Func]; fn != nil {
			results = append(results, f.callFunction(at, fn, addressOf(p), args))
		} else if s := f.imported[p.Root.Func]; s != nil {
			results = append(results, f.apply(at, s, addressOf(p), args))
		}
	}
	if given := callee.only(isGiven); len(given) > 0 {
		f.emit(event{Site: at, Kind: calling, Target: given, Args: args})
	}
	if len(results) == 0 {
		return union(from(unknown), f.compute(args...))
	}
	return f.either(results)
}

// isGiven reports whether l is a whole value that the function's caller has supplied.
func isGiven(l link) bool { return l.At == "" && l.To.is(parameter, captured) && !l.To.isComputed() }

func (f *frame) callInterface(at Site, common *ssa.CallCommon, args []value) value {
	c := newCall(at, common.Method, append([]value{f.valueOf(common.Value)}, args...))
	if isStandardInterface.MatchString(c.name) {
		return f.callStandard(c)
	}
	return f.callMethod(at, typeName(common.Value.Type())+"."+common.Method.Name(), c.args[0], args)
}

// callMethod calls a method of an interface, by its plain or its full name.
func (f *frame) callMethod(at Site, name string, receiver value, args []value) value {
	given := receiver.only(isGiven)
	callerMayKnow := len(given) > 0 && (!f.inBody || f.step && isArgument(given[0]))
	if tags := receiver.at(dynamic); len(tags) == 1 && tags[0].To.is(concrete) {
		if fn := f.method(tags[0].To.Root.Name, name[strings.LastIndex(name, ".")+1:]); fn != nil {
			return f.callFunction(at, fn, nil, append([]value{receiver}, args...))
		}
	} else if e := f.implemented[name]; e.Kind != harmless && !callerMayKnow && !f.inTest(at.pos) {
		f.emit(event{Site: Site{at.pos, slices.Concat(at.Chain, []string{short(name)}, e.Chain), e.Where, at.Direct}, Kind: e.Kind, What: e.What})
	} else if len(given) > 0 {
		f.emit(event{Site: at, Kind: calling, What: name, Target: given, Args: args})
	}
	return union(from(unknown), f.compute(receiver), f.compute(args...))
}

func (f *frame) callBuiltin(at Site, name string, operands []ssa.Value) value {
	args := f.valuesOf(operands)
	switch name {
	case "print", "println":
		f.emit(event{Site: at, Kind: inputOutput, What: name})
	case "close":
		f.emit(event{Site: at, Kind: channelUse, What: "close is a channel operation"})
	case "clear":
		f.write(at, name, args[0].pointerTo(element), nil)
	case "delete":
		f.emit(event{Site: at, Kind: changing, What: name, Target: args[0].pointerTo(element)})
	case "copy":
		f.write(at, name, args[0].pointerTo(element), f.elements(args[1]))
	case "append":
		items := f.elements(args[1])
		if s, ok := operands[0].Type().Underlying().(*types.Slice); ok && isFunc(s.Elem()) {
			items = union(items, f.elements(args[0])) // every function in a list may be called
		}
		return f.appendTo(at, name, union(args[0], f.beforeLoop(operands[0])), items)
	case "len", "cap":
		if _, ok := operands[0].Type().Underlying().(*types.Chan); ok {
			return from(volatile)
		}
		return f.compute(args[0].at(length))
	case "ssa:wrapnilchk":
		return args[0]
	}
	return f.compute(args...)
}

// beforeLoop returns what a loop's variable holds in the first iteration. Later ones
// hide that: after s = append(s, x), s looks like a copy.
func (f *frame) beforeLoop(v ssa.Value) (first value) {
	if phi, ok := v.(*ssa.Phi); ok && startsLoop(phi.Block()) {
		for i, b := range phi.Block().Preds {
			if !phi.Block().Dominates(b) {
				first = union(first, f.valueOf(phi.Edges[i]))
			}
		}
	}
	return first
}

// appendTo treats the result as a new slice, since the harm to the old one is done by then.
func (f *frame) appendTo(at Site, what string, s, items value) value {
	f.emit(event{Site: at, Kind: changing, What: what, Target: s.at(spare).pointerTo(element)})
	return f.collection(items).with(length, union(f.compute(s.at(length)), from(unknown)))
}

// collection returns a new slice, map or iterator.
func (f *frame) collection(items value) value {
	return f.allocate(root{}, value{}.with(element, items))
}

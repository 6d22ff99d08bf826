package stmvet

import (
	"go/token"
	"go/types"
	"slices"

	"golang.org/x/tools/go/ssa"
)

// A frame follows one function, with values that say where things came from.
type frame struct {
	*program
	memory
	scope     span // function literals in here are part of the function, not helpers
	inBody    bool
	step      bool // only other bodies call it
	registers map[ssa.Value]value
	ids       map[allocation]int
	latest    allocation
	applying  []string // the summaries that are being applied, to stop recursion

	fate      fate    // of the present block
	decisions value   // what branches have depended on, as far as that can excuse a wait
	grounds   value   // the same, with what only a caller can tell to be an excuse
	copies    int     // how many objects it has copied from block to block
	locked    bool    // it has taken a lock
	caching   bool    // it has loaded from an atomic or a sync.Map, so a store may only fill a cache
	scratch   []place // what it uses as more than a tally
	deferred  []*ssa.Defer
	returned  []value

	events   []event
	findings []finding
}

type span struct{ start, end token.Pos }

func (s span) contains(inner span) bool {
	return inner.start.IsValid() && s.start <= inner.start && inner.end <= s.end
}

func spanOf(fn *ssa.Function) span {
	if fn.Syntax() == nil {
		return span{}
	}
	return span{fn.Syntax().Pos(), fn.Syntax().End()}
}

// follow goes through fn's blocks, and returns its results as one value. A function
// with a loop is gone through twice, so that an iteration sees what the last one left.
func (f *frame) follow(fn *ssa.Function) (results value) {
	for i, p := range fn.Params {
		f.registers[p] = value{{To: place{Root: root{Origin: parameter, ID: i, Name: p.Name()}}}}
	}
	for i, v := range fn.FreeVars {
		f.registers[v] = value{{To: place{Root: root{Origin: captured, ID: i, Name: v.Name()}}}}
	}
	order, fates := inOrder(fn), f.fates(fn)
	after := map[*ssa.BasicBlock]memory{}
	f.followBlocks(order, fates, after)
	if slices.ContainsFunc(order, startsLoop) && !f.tooLarge() {
		f.events, f.findings, f.deferred, f.returned, f.locked = nil, nil, nil, nil, false
		f.followBlocks(order, fates, after)
	}
	f.memory, f.fate = mergeAfter(slices.DeleteFunc(order, func(b *ssa.BasicBlock) bool { return !returns(b) }), after), goesOn
	for _, d := range slices.Backward(f.deferred) {
		f.latest = allocation{instruction: d}
		f.call(d)
	}
	if f.tooLarge() {
		clear(f.objects)
		return from(unknown)
	}
	return f.either(f.returned)
}

// Each block has a copy of the memory, so a huge function would take quadratic time and
// space. Past this limit it has no memory, and only the effects that need none are noted.
const maxCopies = 200_000

func (f *frame) tooLarge() bool { return f.copies > maxCopies }

func (f *frame) followBlocks(order []*ssa.BasicBlock, fates []fate, after map[*ssa.BasicBlock]memory) {
	for _, b := range order {
		f.memory, f.fate = mergeAfter(b.Preds, after), fates[b.Index]
		for _, instruction := range b.Instrs {
			f.latest = allocation{instruction: instruction}
			if v, ok := instruction.(ssa.Value); ok {
				f.registers[v] = f.evaluate(v)
			} else {
				f.execute(instruction)
			}
		}
		if f.copies += len(f.objects); f.tooLarge() {
			clear(after)
		} else {
			after[b] = f.memory
		}
	}
}

func mergeAfter(blocks []*ssa.BasicBlock, after map[*ssa.BasicBlock]memory) memory {
	var memories []memory
	for _, b := range blocks {
		if m, visited := after[b]; visited {
			memories = append(memories, m)
		}
	}
	return merge(memories)
}

func (f *frame) valueOf(v ssa.Value) value {
	switch v := v.(type) {
	case *ssa.Global:
		return addressOf(place{Root: root{Origin: global, Name: v.Pkg.Pkg.Name() + "." + v.Name()}})
	case *ssa.Function:
		return f.closure(v, nil)
	}
	return f.registers[v]
}

func (f *frame) valuesOf(operands []ssa.Value) []value { return mapped(operands, f.valueOf) }

// An allocation is the nth object that an instruction makes.
type allocation struct {
	instruction ssa.Instruction
	nth         int
}

// newObject gives r the ID of an empty object. Each pass over a function must give out
// the same IDs, or the second would not find what a loop has written in the first.
func (f *frame) newObject(r root) root {
	f.latest.nth++
	if f.ids[f.latest] == 0 {
		f.lastID++
		f.ids[f.latest] = f.lastID
	}
	r.Origin, r.ID = made, f.ids[f.latest]
	delete(f.objects, place{Root: r})
	return r
}

// allocate returns a pointer to a new object.
func (f *frame) allocate(r root, content value) value {
	r = f.newObject(r)
	if len(content) > 0 {
		f.objects[place{Root: r}] = content
	}
	return addressOf(place{Root: r})
}

// closure returns a function value, which points to what the function has captured.
func (f *frame) closure(fn *ssa.Function, bindings []value) value {
	f.functions[fn.String()] = fn
	return f.allocate(root{Func: fn.String()}, tuple(bindings...))
}

// typed notes on v that its type is t, so that a call through an interface can be followed.
func (f *frame) typed(v value, t types.Type) value {
	if typeName(t) == "" || types.IsInterface(t) {
		return v
	}
	name := types.TypeString(t, nil)
	f.types[name] = t
	return v.with(dynamic, value{{To: place{Root: root{Origin: concrete, Name: name}}}})
}

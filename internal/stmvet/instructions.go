package stmvet

import (
	"go/token"
	"go/types"
	"slices"
	"strconv"

	"golang.org/x/tools/go/ssa"
)

// execute follows an instruction that has no result.
func (f *frame) execute(instruction ssa.Instruction) {
	at := f.siteOf(instruction.Pos())
	switch i := instruction.(type) {
	case *ssa.Store:
		pointer, v := f.valueOf(i.Addr), f.valueOf(i.Val)
		if _, ofSlice := i.Addr.(*ssa.IndexAddr); ofSlice && (isFunc(i.Val.Type()) || isStream(i.Val.Type())) {
			v = union(v, f.load(pointer)) // every function or stream in a list may be used
		}
		f.assign(i.Pos(), pointer, i.Val, v)
	case *ssa.MapUpdate:
		f.assign(i.Pos(), f.valueOf(i.Map).pointerTo(element), i.Value, f.valueOf(i.Value))
	case *ssa.Send:
		f.emit(event{Site: at, Kind: channelUse, What: "channel operation"})
	case *ssa.Go:
		f.emit(event{Site: at, Kind: spawning, What: "go"})
	case *ssa.Defer:
		f.deferred = append(f.deferred, i)
	case *ssa.If:
		f.decide(i.Cond)
	case *ssa.Return:
		results := f.valuesOf(i.Results)
		for n, result := range i.Results {
			if _, plain := result.Type().Underlying().(*types.Basic); plain {
				f.consult(results[n])
				results[n] = union(results[n], f.decisions)
			}
		}
		f.returned = append(f.returned, resultOf(results))
	}
}

// evaluate follows an instruction that has a result.
func (f *frame) evaluate(instruction ssa.Value) value {
	switch i := instruction.(type) {
	case *ssa.Call:
		return f.call(i)
	case *ssa.Alloc:
		return f.allocate(root{Name: i.Comment}, nil)
	case *ssa.MakeSlice, *ssa.MakeMap, *ssa.MakeChan:
		return f.allocate(root{}, nil)
	case *ssa.MakeClosure:
		return f.closure(i.Fn.(*ssa.Function), f.valuesOf(i.Bindings))
	case *ssa.MakeInterface:
		return f.typed(f.valueOf(i.X), i.X.Type())
	case *ssa.ChangeType, *ssa.ChangeInterface, *ssa.SliceToArrayPointer, *ssa.Range:
		return f.operands(instruction)[0]
	case *ssa.TypeAssert:
		return f.withOK(i.CommaOk, f.valueOf(i.X))
	case *ssa.Phi:
		return f.join(i)
	case *ssa.UnOp:
		return f.unary(i)
	case *ssa.Select:
		at := f.siteOf(i.Pos())
		at.Direct = onlyLooks(i)
		f.emit(event{Site: at, Kind: channelUse, What: "select"})
		return from(unknown)
	}
	return f.evaluatePart(instruction)
}

// evaluatePart follows the instructions that take a part of something, and arithmetic.
func (f *frame) evaluatePart(instruction ssa.Value) value {
	switch i := instruction.(type) {
	case *ssa.Extract:
		return f.valueOf(i.Tuple).at(nth(i.Index))
	case *ssa.Field:
		return f.valueOf(i.X).at(fieldStep(i.X.Type(), i.Field))
	case *ssa.FieldAddr:
		return f.valueOf(i.X).pointerTo(fieldStep(pointee(i.X.Type()), i.Field))
	case *ssa.Index:
		f.decide(i.Index)
		return f.valueOf(i.X).at(element)
	case *ssa.IndexAddr:
		f.decide(i.Index)
		return f.valueOf(i.X).pointerTo(element)
	case *ssa.Lookup:
		f.decide(i.Index)
		return f.withOK(i.CommaOk, f.elements(f.valueOf(i.X)))
	case *ssa.Next:
		m := f.valueOf(i.Iter)
		return tuple(f.compute(m), f.load(m.pointerTo(key)), f.elements(m))
	case *ssa.Slice:
		return f.slice(i)
	}
	return f.compute(f.operands(instruction)...)
}

func (f *frame) operands(v ssa.Value) []value {
	return mapped(v.(ssa.Instruction).Operands(nil), func(operand *ssa.Value) value { return f.valueOf(*operand) })
}

func (f *frame) unary(i *ssa.UnOp) value {
	switch i.Op {
	case token.MUL:
		return f.load(f.valueOf(i.X))
	case token.ARROW:
		f.emit(event{Site: f.siteOf(i.Pos()), Kind: channelUse, What: "channel operation"})
		return from(unknown)
	}
	return f.compute(f.valueOf(i.X))
}

func (f *frame) slice(i *ssa.Slice) value {
	s := f.valueOf(i.X)
	if i.High != nil {
		s = s.with(length, f.compute(f.valueOf(i.High)))
	}
	if i.Low != nil && !isConstant(i.Low, "0") {
		s = s.with(length, union(f.compute(s.at(length), f.valueOf(i.Low)), from(unknown)))
	}
	if i.Max != nil {
		s = s.with(spare, nil)
	}
	return s
}

// onlyLooks reports whether s just asks if a channel such as ctx.Done() is closed.
func onlyLooks(s *ssa.Select) bool {
	return !s.Blocking && !slices.ContainsFunc(s.States, func(state *ssa.SelectState) bool {
		channel, ok := state.Chan.Type().Underlying().(*types.Chan)
		return !ok || state.Dir != types.RecvOnly || !types.Identical(channel.Elem(), types.NewStruct(nil, nil))
	})
}

func (f *frame) withOK(commaOK bool, v value) value {
	if commaOK {
		return tuple(v, f.compute(v))
	}
	return v
}

func nth(i int) string { return "." + strconv.Itoa(i) }

func tuple(values ...value) (t value) {
	for i, v := range values {
		t = t.with(nth(i), v)
	}
	return t
}

// resultOf returns the value of a call with these results.
func resultOf(results []value) value {
	if len(results) == 1 {
		return results[0]
	}
	return tuple(results...)
}

func fieldStep(t types.Type, i int) string {
	if s, ok := t.Underlying().(*types.Struct); ok {
		return "." + s.Field(i).Name()
	}
	return nth(i)
}

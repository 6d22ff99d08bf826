package stmvet

import (
	"go/types"
	"maps"
	"slices"
)

// implementations has, by the name of an interface's method, an effect of a type that
// implements it. That is harmless if any such type in sight has none.
type implementations map[string]event

func (*implementations) AFact() {}

func (known implementations) add(method string, e event) {
	if _, ok := known[method]; !ok || e.Kind == harmless {
		known[method] = e
	}
}

// findImplementations adds the types that the package uses to those that its imports know.
func (p *program) findImplementations() implementations {
	known, names := implementations{}, slices.Sorted(maps.Keys(p.named))
	for _, imported := range p.Pkg.Imports() {
		var theirs implementations
		p.ImportPackageFact(imported, &theirs)
		for method, e := range theirs {
			known.add(method, e)
		}
	}
	for _, name := range names {
		i, ok := p.named[name].Underlying().(*types.Interface)
		if pkg := p.named[name].Obj().Pkg(); !ok || pkg == nil || pkg != p.Pkg && !p.ImportPackageFact(pkg, new(implementations)) {
			continue // the types of a standard interface are mostly out of sight
		}
		for _, other := range names {
			if t := types.NewPointer(p.named[other]); types.Implements(t, i) {
				for method := range i.Methods() {
					known.add(name+"."+method.Name(), p.effectOf(t, method))
				}
			}
		}
	}
	return known
}

// effectOf returns an effect that t's method has whatever its arguments are, or a harmless event.
func (p *program) effectOf(t types.Type, method *types.Func) event {
	f := &frame{program: p, memory: memory{map[place]value{}, p.lastID + 1}, ids: map[allocation]int{}}
	f.callMethod(Site{}, method.Name(), f.typed(from(parameter), t), nil)
	if i := slices.IndexFunc(f.events, func(e event) bool { return e.Kind.isEffect() && !e.Direct }); i >= 0 {
		return f.events[i]
	}
	return event{}
}

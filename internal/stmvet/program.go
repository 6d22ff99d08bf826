package stmvet

import (
	"go/ast"
	"go/types"
	"maps"
	"reflect"
	"slices"
	"strings"

	"golang.org/x/tools/go/analysis"
	"golang.org/x/tools/go/ssa"
)

// summariser runs on a package and on all that it imports. Its result is the
// package's findings, which only [Analyzer] reports.
var summariser = &analysis.Analyzer{
	Name:       "stmsummaries",
	Doc:        "summarise what each function would do in a transaction",
	Run:        summarisePackage,
	FactTypes:  []analysis.Fact{new(fact), new(implementations)},
	ResultType: reflect.TypeFor[[]finding](),
}

// A program is the SSA form of one package, with the summaries made so far.
type program struct {
	*source
	ssa         *ssa.Program
	functions   map[string]*ssa.Function // those that were used as values, by name
	types       map[string]types.Type    // those that were put in interfaces, by name
	imported    map[string]*summary      // of other packages' functions and literals, by name
	rules       map[string]rule          // of the standard functions that were called, by name
	implemented implementations
	lastID      int // of the objects that were made

	summaries map[*ssa.Function]*summary
	done      map[*ssa.Function]bool // false while the summary is being made
	recursive bool                   // a summary was needed while it was being made
}

// IsStandard reports whether a package of the given module, which may be "", is in
// the standard library. Those are known by name, and need no analysis.
func IsStandard(path, module string) bool {
	first, _, _ := strings.Cut(path, "/")
	return module == "" && !strings.Contains(first, ".") && !strings.HasPrefix(path, "command-line-arguments")
}

func summarisePackage(pass *analysis.Pass) (any, error) {
	var module analysis.Module
	if pass.Module != nil {
		module = *pass.Module
	}
	usesLibrary := slices.ContainsFunc(pass.Pkg.Imports(), isLibrary)
	if !usesLibrary && IsStandard(pass.Pkg.Path(), module.Path) || isEngine(pass.Pkg) {
		return []finding(nil), nil
	}
	p := &program{
		source:    readSource(pass),
		ssa:       ssa.NewProgram(pass.Fset, 0),
		functions: map[string]*ssa.Function{},
		types:     map[string]types.Type{},
		rules:     map[string]rule{},
		imported:  map[string]*summary{},
		summaries: map[*ssa.Function]*summary{},
	}
	declared := p.build()
	thirdParty := module.Version != "" && !usesLibrary
	rounds := 3
	if thirdParty { // most of the code to be read is theirs, and little of it matters
		rounds = 1
	}
	p.summariseAll(declared, rounds)
	if !thirdParty {
		p.implemented = p.findImplementations()
		pass.ExportPackageFact(&p.implemented)
	}
	if slices.ContainsFunc(slices.Collect(maps.Values(p.implemented)), func(e event) bool { return e.Kind != harmless }) {
		p.summariseAll(declared, rounds)
	}
	findings := p.checkSyntax()
	for _, fn := range declared {
		var all []*summary
		for _, part := range withLiterals(fn) {
			all = append(all, p.summaries[part])
			findings = append(findings, p.summaries[part].findings...)
		}
		if object := fn.Object(); object != nil && object.Exported() {
			known := newFact(all, thirdParty)
			known.Snapshots = p.snapshotParameters(fn.Signature)
			pass.ExportObjectFact(object, known)
		}
	}
	return findings, nil
}

// build returns the declared functions, and the one that initialises the variables.
// The buildssa analyzer would also do the standard library, which takes far longer.
func (p *program) build() (declared []*ssa.Function) {
	for _, imported := range p.Pkg.Imports() {
		p.ssa.CreatePackage(imported, nil, nil, true)
	}
	pkg := p.ssa.CreatePackage(p.Pkg, p.Files, p.TypesInfo, false)
	pkg.Build()
	for _, file := range p.Files {
		for _, d := range file.Decls {
			if d, ok := d.(*ast.FuncDecl); ok {
				if fn := p.ssa.FuncValue(p.TypesInfo.Defs[d.Name].(*types.Func)); len(fn.Blocks) > 0 {
					declared = append(declared, fn)
				}
			}
		}
	}
	return append(declared, pkg.Func("init"))
}

// summariseAll lets a recursive call use the summary from the round before. So an
// event gets round a cycle of calls, unless that is tangled more than rounds deep.
func (p *program) summariseAll(declared []*ssa.Function, rounds int) {
	for range rounds {
		p.done, p.recursive = map[*ssa.Function]bool{}, false
		for _, fn := range declared {
			for _, part := range withLiterals(fn) {
				p.summaryOf(part)
			}
		}
		if !p.recursive {
			return
		}
	}
}

func withLiterals(fn *ssa.Function) []*ssa.Function {
	all := []*ssa.Function{fn}
	for _, literal := range fn.AnonFuncs {
		all = append(all, withLiterals(literal)...)
	}
	return all
}

// summaryOf returns nil if fn is out of sight.
func (p *program) summaryOf(fn *ssa.Function) *summary {
	if generic := fn.Origin(); generic != nil && fn.Parent() == nil {
		fn = generic
	}
	if len(fn.Blocks) == 0 {
		return p.importSummary(declaration(fn))
	}
	switch done, begun := p.done[fn]; {
	case !begun:
		p.done[fn] = false
		p.summaries[fn] = p.summarise(fn)
		p.done[fn] = true
	case !done:
		p.recursive = true
		if p.summaries[fn] == nil {
			return &summary{Name: fn.String(), Results: from(unknown)}
		}
	}
	return p.summaries[fn]
}

// declaration returns what fn was declared as, or nil for a literal or a wrapper.
func declaration(fn *ssa.Function) *types.Func {
	if generic := fn.Origin(); generic != nil {
		fn = generic
	}
	if f, ok := fn.Object().(*types.Func); ok && (fn.Synthetic == "" || len(fn.Blocks) == 0) {
		return f
	}
	return nil
}

// method returns an exported method, or one of this package, of the type with that name.
func (p *program) method(typeName, name string) *ssa.Function {
	if t := p.types[typeName]; t != nil {
		if selection := p.ssa.MethodSets.MethodSet(t).Lookup(p.Pkg, name); selection != nil {
			return p.ssa.MethodValue(selection)
		}
	}
	return nil
}

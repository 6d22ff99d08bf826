package stmvet

import (
	"fmt"
	"go/types"
	"maps"
	"path/filepath"
	"slices"
	"strings"

	"golang.org/x/tools/go/ssa"
)

// A summary is what a caller needs to know about a function. It leaves out the
// mistakes that were reported in the function itself.
type summary struct {
	Name    string   // unique in the program
	Label   []string // what the function adds to a chain; a generated wrapper adds nothing
	Events  []event
	Stores  []store // what it leaves in memory
	Results value
	Grounds value // what decided which results it returns
	Fate    fate

	literal  span // where it is, if it is a function literal of this package
	findings []finding
}

type store struct{ Pointer, Value value }

// Limits on a summary, without which each caller's would be larger than its callees'.
const (
	maxEvents = 64
	maxStores = 128
)

func (p *program) summarise(fn *ssa.Function) *summary {
	r := p.roleOf(fn)
	f := &frame{program: p, scope: spanOf(fn), inBody: takesTx(fn.Signature), step: r.step, registers: map[ssa.Value]value{}, ids: map[allocation]int{}}
	s := &summary{Name: fn.String(), Label: p.label(fn), Fate: p.fates(fn)[0]}
	if fn.Parent() != nil {
		s.literal = f.scope
	}
	s.Results = f.follow(fn)
	if fn.Signature.Results().Len() > 0 {
		s.Grounds = f.grounds
	}
	for _, e := range f.judge(r) {
		if e.Where == "" && e.pos.IsValid() {
			at := p.Fset.Position(e.pos)
			e.Where = fmt.Sprintf("%s:%d", filepath.Base(at.Filename), at.Line)
		}
		if fn.Parent() == nil && f.isScratch(e) {
			e.Basis = nil
		}
		e.Optional = e.Optional || slices.ContainsFunc(fn.Params, func(p *ssa.Parameter) bool { return p.Type() == types.Typ[types.Bool] })
		if e.Kind != harmless {
			s.add(e)
		}
	}
	s.findings = f.findings
	if s.Stores = f.stores(s); len(s.Stores) > maxStores {
		s.Stores = slices.DeleteFunc(s.Stores, func(s store) bool { return s.Pointer.has(made) }) // they look empty then
		s.Stores = s.Stores[:min(len(s.Stores), maxStores)]
	}
	return s
}

// add keeps every event of a literal, since each may be reported on its own line.
func (s *summary) add(e event) {
	same := slices.IndexFunc(s.Events, e.repeats)
	wanted := !e.Direct && same < 0 && (len(s.Events) < maxEvents || e.Kind.isEffect() && e.Target == nil)
	if wanted || s.literal.start.IsValid() {
		s.Events = append(s.Events, e)
	} else if same >= 0 && (s.Events[same].Optional && !e.Optional || slices.Contains(s.Events[same].Chain, strings.Join(s.Label, ""))) {
		s.Events[same] = e // that one tells less, or its chain went round a cycle of calls
	}
}

// stores lists what f has written where its caller can see it.
func (f *frame) stores(s *summary) (stores []store) {
	exposed := slices.Clone(s.Results)
	for _, e := range s.Events {
		exposed = append(exposed, slices.Concat(e.Args...)...)
	}
	for object, content := range f.objects {
		if !f.owns(object) {
			exposed = append(exposed, content...)
		}
	}
	visible := map[root]bool{}
	for _, l := range f.reach(exposed) {
		visible[l.To.Root] = true
	}
	for _, object := range slices.SortedFunc(maps.Keys(f.objects), comparePlaces) {
		if f.owns(object) && !visible[object.Root] {
			continue
		}
		for path, part := range f.objects[object].parts {
			if !slices.Equal(part, value{{To: object.then(path)}}) {
				stores = append(stores, store{addressOf(object.then(path)), part})
			}
		}
	}
	return stores
}

// label returns fn's name as a chain shows it.
func (p *program) label(fn *ssa.Function) []string {
	if declared := declaration(fn); declared != nil {
		name := strings.TrimPrefix(funcName(declared), qualified(declared.Pkg(), ""))
		return []string{declared.Pkg().Name() + "." + name}
	}
	if fn.Parent() == nil || isLoopBody(fn) {
		return nil
	}
	if name := p.nameOf(fn.Syntax()); name != nil {
		return []string{name.Name()}
	}
	return []string{"a function literal"}
}

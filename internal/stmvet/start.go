package stmvet

import "slices"

// start checks what body does when the library runs it. To a body, all that its
// starter has made is as old as a global variable. It returns
// the parts of the body's result that a transactional variable still holds.
func (f *frame) start(at Site, body value, args []value, runner string) (shared value) {
	for _, p := range body.targets() {
		once := snapshots.MatchString(runner)
		run := &frame{program: f.program, memory: f.seenByBody(), inBody: true, applying: f.applying, ids: map[allocation]int{}}
		if fn := f.functions[p.Root.Func]; fn != nil && fn.Parent() != nil {
			run.scope = spanOf(fn)
		}
		result := run.callValue(at, addressOf(p), args)
		// A body that writes, or calls what is out of sight, may have taken its result out.
		if !slices.ContainsFunc(run.events, func(e event) bool { return e.Kind == writing || e.Kind == calling }) {
			shared = union(shared, result.forget(func(p place) bool { return !p.is(stored) }))
		}
		for _, e := range run.judge(role{source: f.source, reruns: !once, snapshot: once, branch: branches.MatchString(runner)}) {
			if !once && (e.Kind == starting || e.Kind == calling && e.What == "") { // f's caller has supplied part of the body
				e.Kind = starting
				f.emit(keepingStoredArgs(e))
			}
		}
		f.findings = append(f.findings, run.findings...)
	}
	return shared
}

// seenByBody keeps of f's memory only which variables hold functions or stored data.
// Anything else may have been changed by an earlier run.
func (f *frame) seenByBody() memory {
	m := memory{map[place]value{}, f.lastID + 1}
	for object, content := range f.objects {
		if object.Root.Func != "" {
			m.objects[object] = content
			continue
		}
		for path, part := range content.parts {
			if kept := part.only(isFuncOrStored); len(kept) > 0 || len(m.objects[object]) > 0 {
				m.objects[object] = m.content(object).with(path, kept)
			}
		}
	}
	return m
}

func isFuncOrStored(l link) bool {
	return l.To.Root.Func != "" || l.To.is(stored) && !l.To.isComputed() || isGiven(l)
}

// keepingStoredArgs drops the arguments that mean nothing outside the run.
func keepingStoredArgs(e event) event {
	e.Args = slices.Clone(e.Args)
	for i, arg := range e.Args {
		if arg.has(parameter, captured, made) {
			e.Args[i] = nil
		}
	}
	return e
}

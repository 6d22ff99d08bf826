package stmvet

import (
	"slices"
	"strings"
)

// apply does in f what a summary says that a call does, and returns the result.
func (f *frame) apply(at Site, s *summary, closure value, args []value) value {
	if slices.Contains(f.applying, s.Name) {
		return from(unknown)
	}
	f.applying = append(f.applying, s.Name)
	defer func() { f.applying = f.applying[:len(f.applying)-1] }()

	// A summary speaks of the memory before the call, so translate all of it first.
	t := translation{f, args, f.load(closure), map[root]root{}}
	results, events, stores := t.value(s.Results), t.events(at, s), mapped(s.Stores, t.store)
	grounds := t.value(s.Grounds)
	for _, store := range stores {
		f.store(store.Pointer, store.Value)
	}
	for _, e := range events {
		f.replay(e)
	}
	f.dependOn(grounds)
	return results
}

func (f *frame) replay(e event) {
	switch {
	case e.Kind == starting:
		f.start(e.Site, e.Target, e.Args, "")
	case e.Kind == calling && e.What != "":
		f.callMethod(e.Site, e.What, e.Target, e.Args)
	case e.Kind == calling:
		f.callValue(e.Site, e.Target, e.Args)
	default:
		f.emit(e)
	}
}

// A translation turns the terms of a summary into those of a caller.
type translation struct {
	caller   *frame
	args     []value
	bindings value         // what the closure has captured
	objects  map[root]root // each call makes objects of its own
}

func (t translation) events(at Site, s *summary) (events []event) {
	inline := t.caller.scope.contains(s.literal)
	for _, e := range s.Events {
		if !inline {
			if e.Direct {
				continue
			}
			e.Site = Site{pos: at.pos, Chain: slices.Concat(at.Chain, s.Label, e.Chain), Where: e.Where, Direct: at.Direct}
		}
		e.Target, e.Basis, e.Args = t.value(e.Target), t.value(e.Basis), mapped(e.Args, t.value)
		events = append(events, e)
	}
	return events
}

func (t translation) store(s store) store { return store{t.value(s.Pointer), t.value(s.Value)} }

func (t translation) value(v value) (result value) {
	for path, part := range v.parts {
		var translated value
		for _, l := range part {
			translated = append(translated, t.place(l.To)...)
		}
		result = result.with(path, union(translated))
	}
	return result
}

// place returns the content of p, by taking its steps in the caller's memory.
func (t translation) place(p place) value {
	var v, pointer value // the content so far, and a pointer to where it lies
	switch p.Root.Origin {
	case parameter:
		if p.Root.ID < len(t.args) {
			v = t.args[p.Root.ID]
		}
	case captured:
		v = t.bindings.at(nth(p.Root.ID))
	case global:
		pointer = addressOf(place{Root: p.Root})
		v = t.caller.load(pointer)
	case made:
		return value{{To: place{t.object(p.Root), p.Path}}}
	default:
		return value{{To: p}}
	}
	for _, name := range strings.Split(p.Path, ".")[1:] {
		switch step := "." + name; step {
		case deref:
			v, pointer = t.caller.load(v), v
		case address:
			v = pointer
		case computed:
			v = t.caller.compute(v)
		default:
			v, pointer = v.at(step), pointer.pointerTo(step)
		}
	}
	return v
}

func (t translation) object(r root) root {
	own, ok := t.objects[r]
	if !ok {
		own = t.caller.newObject(r)
		t.objects[r] = own
	}
	return own
}

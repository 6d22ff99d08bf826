package offer

import (
	"runtime/debug"
	"slices"

	"github.com/tandem/tandem/internal/engine"
)

// A matcher is a transaction that decides parties.
type matcher struct {
	tx     *engine.Tx
	self   *Party // whose goroutine this is, or nil
	bare   bool   // nothing is posted yet, so self's own panics can pass through with their stack
	pauser *pauser
}

// decideOthers runs a transaction that belongs to no party.
func decideOthers(body func(matcher)) {
	ps := new(pauser)
	ps.repeat(func() bool {
		engine.Atomically(func(tx *engine.Tx) {
			ps.beginRun()
			body(matcher{tx: tx, pauser: ps})
			ps.endRun(tx)
		})
		return true
	})
}

// An entry is a party, with the outcome that it gets if its set completes.
type entry struct {
	party *Party
	Outcome
}

// A verdict says how running the code of a set of entries went.
type verdict uint8

const (
	untried verdict = iota
	blocked         // a transaction among them is not ready
	failed          // one party has been decided with an error, and nothing else happened
	passed          // all the code has run
)

func (m matcher) decide(e *entry) {
	p := e.party
	if p.waker != nil && (e.Branch.all != nil || e.Branch.Op.traits().want != nil) { // it may have partners
		if e.rare == nil {
			e.rare = new(rarities)
		}
		e.rare.place = p.waker.NewPlace()
		m.tx.TakePlace(e.rare.place)
	}
	if p == m.self {
		p.Outcome = e.Outcome
		if p.isPosted() {
			p.seal(m.tx, &retired)
		}
		return
	}
	m.pauser.need(p)
	p.seal(m.tx, new(e.Outcome))
	if p.custody.Load() == exposed {
		m.tx.OnCommit(p.parker.Wake)
	}
}

// fail decides p with an error of the op at a leaf of b.
func (m matcher) fail(p *Party, b *Branch, leaf int, err error) {
	m.decide(&entry{p, Outcome{Branch: b, rare: &rarities{err: err, culprit: leaf}}})
}

func (m matcher) failOffer(o *offer, err error) { m.fail(o.party, o.branch, int(o.leaf), err) }

// failure enters w's line, and returns the error, if any, with which w fails at once.
func (w *want) failure(tx *engine.Tx) error {
	if w.seat != nil && w.seat.resigned.Get(tx) {
		return &Panic{value: "schan: the member has resigned; enrol again to take part"}
	}
	return w.line.enter(tx)
}

// refuses fails m.self, and returns true, if the want of its branch b has a failure.
func (m matcher) refuses(b *Branch, w *want) bool {
	err := w.failure(m.tx)
	if err != nil {
		m.fail(m.self, b, b.Leaf, err)
	}
	return err != nil
}

// commit runs the code of a set whose ops all have their partners, and decides
// it if that passes. Every branch that happens comes through here.
func (m matcher) commit(set []entry) verdict {
	if slices.ContainsFunc(set, entry.mayHaveCode) {
		v := m.perform(set)
		if v != passed {
			return v
		}
	}
	for i := range set {
		m.decide(&set[i])
	}
	return passed
}

func (e entry) mayHaveCode() bool {
	return e.Branch.Actions != nil || e.Branch.all != nil || e.Branch.Op.traits().hasBody
}

// commitAlone is commit for a branch that needs no partner. It reports whether
// the party has been decided.
func (m matcher) commitAlone(p *Party, b *Branch, v engine.Value) bool {
	return m.commit([]entry{{p, Outcome{Branch: b, value: v}}}) != blocked
}

// perform runs all the code of a set, or none.
func (m matcher) perform(set []entry) verdict {
	var e *entry
	var member *Branch
	var err error
	runAll := func() (ready bool) {
		for i := range set {
			e = &set[i]
			for j := range e.Branch.Width() {
				member = e.Branch.member(j)
				ready, err = m.performMember(e, member)
				if !ready || err != nil {
					return false
				}
			}
		}
		return true
	}
	var kept bool
	if b := set[0].Branch; len(set) == 1 && b.all == nil && b.Actions == nil {
		kept = runAll() // a lone body undoes itself
	} else {
		kept = m.keepIf(runAll)
	}
	switch {
	case kept:
		return passed
	case err != nil:
		m.fail(e.party, e.Branch, member.Leaf, err)
		return failed
	}
	return blocked
}

func (m matcher) performMember(e *entry, member *Branch) (ready bool, err error) {
	value, hooks, places := e.slot(member.Leaf), m.tx.Hooks(), m.tx.Places()
	ready, err = m.runBody(e.party, member, value)
	if ready && err == nil {
		err = m.runActions(e.party, member, *value)
	}
	if m.tx.Hooks() > hooks {
		if e.rare == nil {
			e.rare = new(rarities)
		}
		e.rare.hooks = m.tx.MoveHooks(hooks, e.rare.hooks)
		if e.party.waker != nil { // the hook that fills a place might be queued behind it
			m.tx.DropPlaces(places)
		}
	}
	return ready, err
}

// runBody replaces the value that b was given by its own.
func (m matcher) runBody(owner *Party, b *Branch, value *engine.Value) (ready bool, err error) {
	body, ok := b.Op.(atomically) // called directly, since a retry pays for each frame that it unwinds
	if !ok {
		*value, err = b.Op.result(m.tx, *value)
		return true, err
	}
	return m.run(owner, func(tx *engine.Tx) {
		v, err := body(tx)
		*value = v
		tx.Fail(err)
	})
}

func (m matcher) runActions(owner *Party, b *Branch, value engine.Value) error {
	if b.Actions == nil {
		return nil
	}
	ready, err := m.run(owner, func(*engine.Tx) {
		for a := b.Actions; a != nil && !m.tx.Unwinding(); a = a.Outer {
			if a.With != nil {
				a.With(m.tx, value)
			} else {
				a.Do(m.tx)
			}
		}
	})
	if !ready {
		return &Panic{value: "sevent: an action blocked; During and OnRecvWith take code that never retries, so put the condition in an Atomic and join it with All"}
	}
	return err
}

// run calls code that belongs to owner. If that blocks, fails or panics, it is undone.
func (m matcher) run(owner *Party, code func(*engine.Tx)) (ready bool, err error) {
	if owner != m.self || !m.bare {
		defer func() {
			if m.tx.Unwinding() {
				return
			}
			value := recover()
			if value != nil {
				ready, err = true, &Panic{value, debug.Stack()}
			}
		}()
	}
	didBlock, err := m.tx.Branch(code)
	return !didBlock, err
}

// keepIf runs body, and undoes it unless it returns true.
func (m matcher) keepIf(body func() bool) (kept bool) {
	didBlock, _ := m.tx.Branch(func(tx *engine.Tx) { tx.BlockUnless(body()) })
	return !didBlock
}

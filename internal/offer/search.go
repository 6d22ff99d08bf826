package offer

import (
	"errors"
	"iter"
)

// Finding offers that complete together is NP-hard, so the search has limits.
const (
	// maxConjunctions is the most parties with a conjunction in one set. Those
	// with a single op do not count.
	maxConjunctions = 64
	// maxDeadEnds is the most sets that one search rejects. It covers every subset
	// of 16 other parties.
	maxDeadEnds = 1 << 16

	// enoughSlack is the surplus of candidates at which counting them stops, so
	// that a long line is not read to its end.
	enoughSlack = 4
)

// ErrTooLarge is the error of a conjunction whose search met a limit.
var ErrTooLarge = errors.New("sevent: All is past the search limit of 64 conjunctions in one commit, or 65,536 dead ends; make the conjunctions smaller or less entangled")

// A search looks for a set of branches, at most one from each party, in which
// every op has its partners. It adds one branch at a time, where candidates are
// scarcest. It searches over sets, and leaves who meets whom to the groups:
// trying each pairing in turn would take n! steps where this takes 2ⁿ.
type search struct {
	matcher
	set     []entry
	present map[*Party]bool
	barred  map[*Branch]bool // every set that has these has been tried
	groups  []group
	byVenue map[venue]group

	conjunctions, deadEnds int
	tooLarge               offer // the conjunction that first met a limit, if any
	done                   bool  // some party has been decided
}

// A venue is a channel or a barrier.
type venue interface{ newGroup(*search) group }

// A group holds the set's ops at one venue.
type group interface {
	// add reports whether the slot can be there. drop undoes the last add that could.
	add(slot) bool
	drop()
	// wants returns a number of offers, and those of which at least so many must
	// join the set. It is 0 if all the ops have partners.
	wants(*search) (int, iter.Seq[*offer])
	// assign gives the slots their values, and complete follows their commit.
	assign(*search)
	complete(*search)
}

// A slot is one op of the set.
type slot struct {
	offer
	entry, index int
}

func (sl slot) give(s *search, value any) { *s.set[sl.entry].slot(sl.index) = value }

func newSearch(m matcher) *search {
	return &search{matcher: m, present: map[*Party]bool{}, barred: map[*Branch]bool{}, byVenue: map[venue]group{}}
}

// search is try for a branch that may need any number of partners.
func (m matcher) search(b *Branch) bool {
	s := newSearch(m)
	_, ok := s.join(m.self, b)
	return ok && s.run()
}

// run reports whether it has decided any party.
func (s *search) run() bool {
	s.extend()
	if !s.done && s.tooLarge.party != nil {
		s.fail(s.tooLarge, ErrTooLarge)
		return true
	}
	return s.done
}

// meetLimit blames the set's first conjunction, which is the searcher's if it has one.
func (s *search) meetLimit() {
	for _, e := range s.set {
		if _, ok := e.Branch.Op.(*conjunction); ok && s.tooLarge.party == nil {
			s.tooLarge = offer{e.party, e.Branch, e.Branch}
		}
	}
}

// extend tries every way to complete the set, oldest offers first.
func (s *search) extend() {
	candidates, complete := s.scarcest()
	if complete && !s.done {
		s.commitSet()
	}
	if candidates == nil || s.done {
		return
	}
	var tried []*Branch
	for o := range candidates {
		groups, ok := s.join(o.party, o.branch)
		if ok {
			s.extend()
		}
		if s.done {
			return
		}
		if s.deadEnds++; s.deadEnds > maxDeadEnds {
			s.meetLimit()
			return
		}
		s.leave(groups)
		s.barred[o.branch], tried = true, append(tried, o.branch)
	}
	for _, b := range tried {
		delete(s.barred, b)
	}
}

// scarcest returns the candidates of the group that has fewest to spare, or nil
// if the set is complete or cannot be completed.
func (s *search) scarcest() (best iter.Seq[*offer], complete bool) {
	least := enoughSlack + 1
	for _, g := range s.groups {
		wanted, candidates := g.wants(s)
		if wanted == 0 {
			continue
		}
		slack := -wanted
		for range candidates {
			if slack++; slack == enoughSlack {
				break
			}
		}
		if slack < 0 {
			return nil, false
		}
		if slack < least {
			best, least = candidates, slack
		}
		if slack == 0 {
			break
		}
	}
	return best, best == nil
}

// available yields the offers in a line that may join the set, and that fit
// unless fits is nil.
func (s *search) available(l *line, fits func(*offer) bool) iter.Seq[*offer] {
	return func(yield func(*offer) bool) {
		for n := l.First(s.tx); n != nil && !s.done; n = l.Next(s.tx, n) {
			o := &n.Item
			if !s.present[o.party] && !s.barred[o.branch] && (fits == nil || fits(o)) && !yield(o) {
				return
			}
		}
	}
}

// join adds a branch to the set, and returns the groups that it was added to.
// Even if it fails, leave must undo it.
func (s *search) join(p *Party, b *Branch) (groups []group, ok bool) {
	s.set = append(s.set, entry{party: p, Outcome: Outcome{Branch: b}})
	s.present[p] = true
	if all, ok := b.Op.(*conjunction); ok {
		if s.conjunctions++; s.conjunctions > maxConjunctions {
			s.meetLimit()
			return nil, false
		}
		if p != s.self && b.watched() {
			if v, _, _ := all.rehearse(s.matcher, p); v == blocked {
				return nil, false
			}
		}
	}
	for i := range b.Width() {
		if op, ok := b.member(i).Op.(sharedOp); ok {
			g := s.groupAt(op.venue())
			if !g.add(slot{offer{p, b, b.member(i)}, len(s.set) - 1, i}) {
				return groups, false
			}
			groups = append(groups, g)
		}
	}
	return groups, true
}

func (s *search) leave(groups []group) {
	for _, g := range groups {
		g.drop()
	}
	last := &s.set[len(s.set)-1]
	if _, ok := last.Branch.Op.(*conjunction); ok {
		s.conjunctions--
	}
	delete(s.present, last.party)
	s.set = s.set[:len(s.set)-1]
}

func (s *search) groupAt(v venue) group {
	g := s.byVenue[v]
	if g == nil {
		g = v.newGroup(s)
		s.byVenue[v], s.groups = g, append(s.groups, g)
	}
	return g
}

func (s *search) commitSet() {
	for i := range s.set {
		s.set[i].Outcome = newOutcome(s.set[i].Branch)
	}
	for _, g := range s.groups {
		g.assign(s)
	}
	v := s.commit(s.set)
	if v == passed {
		for _, g := range s.groups {
			g.complete(s)
		}
	}
	s.done = v != blocked
}

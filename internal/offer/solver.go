package offer

import "errors"

// The solver finds the partners of conjunctions and barriers. It is this file and the others
// named solver_, and no message between two single ops comes here. The rest of the package
// calls only matcher.search and matcher.searchRound. The solver reads lines by enter and next,
// and decides parties through the matcher, like any other op.

// Finding conjunctions that complete together is NP-hard, so the search has limits.
const (
	// maxConjunctions is the most parties with a conjunction in one set.
	maxConjunctions = 64
	// maxDeadEnds is the most sets that one search rejects. It covers every subset
	// of 16 other parties.
	maxDeadEnds = 1 << 16
	// firstDepth is how many conjunctions of each line a search looks at, until it finds that too few.
	firstDepth = 8
)

// ErrTooLarge is the error of a conjunction whose search met a limit.
var ErrTooLarge = errors.New("sevent: All is past the search limit of 64 conjunctions in one commit, or 65,536 dead ends; make the conjunctions smaller or less entangled")

// A search looks for branches, at most one from each party, in which every op has its
// partners. It finds partners first, and runs code second.
//
// It backtracks over a set of conjunctions, adding one at a time. Singles, which are
// the branches with one op, are left to a pairing, which takes polynomial time. Their
// code runs last, so which of them is picked cannot decide whether a body blocks,
// unless an action sees their values. Only then does the search try them in turn.
type search struct {
	matcher
	market
	searcher *Branch // the first of the set, or nil
	called   *Roster // a barrier that must complete, or nil

	set     []pick
	present smallMap[*Party, bool]
	barred  smallMap[*Branch, bool] // every set that has these has been tried
	values  valuePolicy

	conjunctions, deadEnds int
	culprit                pick // the conjunction that first met a limit, if any
	done                   bool // some party has been decided
}

type pick struct {
	party  *Party
	branch *Branch
}

// A valuePolicy says how a search treats the senders of values that an action sees.
type valuePolicy uint8

const (
	anyValues      valuePolicy = iota // as other singles
	valuesSuspect                     // likewise, but a set with such values has blocked
	valuesSearched                    // they join the set, as conjunctions do
)

func newSearch(m matcher, searcher *Branch, called *Roster) *search {
	return &search{matcher: m, market: market{reader: m.tx, depth: firstDepth}, searcher: searcher, called: called}
}

// search is try for a branch that may need any number of partners.
func (m matcher) search(b *Branch) bool {
	s := newSearch(m, b, nil)
	s.join(pick{m.self, b})
	return s.run()
}

// searchRound is search for a barrier that may complete with no newcomer.
func (m matcher) searchRound(r *Roster) bool { return newSearch(m, nil, r).run() }

// run reports whether it has decided any party.
func (s *search) run() bool {
	s.deepen()
	if !s.done && s.values == valuesSuspect {
		s.values = valuesSearched
		s.deepen()
	}
	if p := s.culprit; !s.done && p.party != nil {
		s.fail(p.party, p.branch, wholeBranch, ErrTooLarge)
		return true
	}
	return s.done
}

// deepen is extend on ever more of each line. Once an offer is hidden, the first dead end
// starts the search again: going on could let a younger set overtake one that needs that offer.
func (s *search) deepen() {
	for {
		s.deadEnds, s.cut = 0, false
		s.extend()
		if s.done || !s.cut {
			return
		}
		s.depth *= 4
	}
}

// extend tries every way to complete the set, oldest offers first.
func (s *search) extend() {
	if s.conjunctions > maxConjunctions {
		s.meetLimit()
		return
	}
	p := &pairing{search: s}
	candidates, complete := p.solve()
	var tried []*Branch
	for o := range candidates {
		if s.deadEnds > maxDeadEnds {
			s.meetLimit()
			break
		}
		s.join(pick{o.party, o.branch})
		s.extend()
		if s.done {
			return
		}
		s.leave()
		if s.cut {
			complete = false
			break
		}
		s.deadEnds++
		s.barred.set(o.branch, true)
		tried = append(tried, o.branch)
	}
	for _, b := range tried {
		s.barred.set(b, false)
	}
	if complete && !s.done {
		p.commit()
	}
}

// meetLimit blames the set's first conjunction, which is the searcher's if it has one.
func (s *search) meetLimit() {
	for _, p := range s.set {
		if p.branch.all != nil && s.culprit.party == nil {
			s.culprit = p
		}
	}
}

func (s *search) join(p pick) {
	s.set = append(s.set, p)
	s.present.set(p.party, true)
	if p.branch.all != nil {
		s.conjunctions++
	}
}

func (s *search) leave() {
	p := s.set[len(s.set)-1]
	s.set = s.set[:len(s.set)-1]
	s.present.set(p.party, false)
	if p.branch.all != nil {
		s.conjunctions--
	}
}

// mayJoin reports whether o's branch is worth adding to the set.
func (s *search) mayJoin(o *offer) bool {
	if s.done || s.present.get(o.party) || s.barred.get(o.branch) {
		return false
	}
	all := o.branch.all
	if all == nil {
		return true
	}
	v := s.prospects.get(all)
	if v == untried {
		v = blocked
		if !all.lacksPartners(s.tx, s.searcher, logged) {
			v, _, _ = all.rehearse(s.matcher, o.party, o.branch.Leaf+o.branch.Width())
		}
		s.prospects.set(all, v)
	}
	return v != blocked
}

// fits reports whether two ops, at places that are partners, can meet. A predicate that
// panics ends the search.
func (s *search) fits(a, b *offer) bool {
	if s.done || a.party == b.party {
		return false
	}
	sender, receiver := bySide(a, b)
	if receiver.accept == nil {
		return true
	}
	pair := [2]*want{sender.want, receiver.want}
	v := s.accepted.get(pair)
	if v == untried {
		v = s.accepts(sender, receiver)
		s.accepted.set(pair, v)
		s.done = v == failed
	}
	return v == passed
}

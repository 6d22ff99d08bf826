package stmtest

import (
	"math/rand/v2"
	"slices"

	"github.com/tandem/tandem/internal/prim"
)

// A strategy decides the steps of one trial. None leaves an actor stopped for good, so a
// goroutine that polls cannot starve the one that it waits for.
type strategy interface {
	// choose picks one of the stopped actors, which are sorted by number, for the step of that index.
	choose(stopped []*actor, index int) (int, prim.Verdict)
}

// newRandomStrategy returns one of several kinds, by the seed. length is how many steps to expect.
func newRandomStrategy(seed uint64, length int) strategy {
	dice := rand.New(rand.NewPCG(seed, 0))
	u := uniform{dice: dice, oneIn: []int{4, 8, max(8, length)}[dice.IntN(3)]}
	if seed%2 == 0 {
		return &u
	}
	p := &pct{uniform: u, patience: []int{50, 1000}[dice.IntN(2)]}
	for range dice.IntN(4) {
		p.changes = append(p.changes, dice.IntN(length))
	}
	return p
}

// uniform gives every stopped actor the same chance.
type uniform struct {
	dice  *rand.Rand
	oneIn int // so many runs, one is thrown away, and one lingers
}

func (u *uniform) choose(stopped []*actor, _ int) (int, prim.Verdict) {
	return u.dice.IntN(len(stopped)), u.verdict()
}

func (u *uniform) verdict() prim.Verdict {
	switch u.dice.IntN(u.oneIn) {
	case 0:
		return prim.Discard
	case 1:
		return prim.Linger
	}
	return prim.Proceed
}

// pct runs the actor of the highest random priority, and at a few random steps gives that one the
// lowest. So it finds the bugs in which one goroutine must get far ahead, which uniform all but never
// does. Unlike in the paper, an actor that has been stopped for long gets the highest priority.
type pct struct {
	uniform
	priorities []float64 // by number; below 1 at first
	changes    []int
	patience   int // in steps
}

// pctSteps is when pct turns to uniform, under which polling wastes far fewer steps.
const pctSteps = 3000

func (p *pct) choose(stopped []*actor, index int) (int, prim.Verdict) {
	if index >= pctSteps {
		return p.uniform.choose(stopped, index)
	}
	for len(p.priorities) <= stopped[len(stopped)-1].number {
		p.priorities = append(p.priorities, p.dice.Float64())
	}
	best := 0
	for i, a := range stopped {
		if p.priorities[a.number] > p.priorities[stopped[best].number] {
			best = i
		}
	}
	if i := oldest(stopped); index-stopped[i].since > p.patience {
		best = i
		p.priorities[stopped[i].number] = float64(index)
	}
	if slices.Contains(p.changes, index) {
		p.priorities[stopped[best].number] = -float64(index)
	}
	return best, p.verdict()
}

func oldest(stopped []*actor) (found int) {
	for i, a := range stopped {
		if a.since < stopped[found].since {
			found = i
		}
	}
	return found
}

// follower makes the given moves, and skips those of actors that are not stopped. After the last it
// switches as seldom as it fairly can.
type follower struct {
	moves  []move
	last   int // the actor of the last step
	streak int // how many steps it has had since the moves ran out
}

const maxStreak = 50

func (f *follower) choose(stopped []*actor, _ int) (int, prim.Verdict) {
	for len(f.moves) > 0 {
		m := f.moves[0]
		f.moves = f.moves[1:]
		if i, ok := indexOf(stopped, m.actor); ok {
			f.last = m.actor
			return i, m.verdict
		}
	}
	i, ok := indexOf(stopped, f.last)
	if !ok || f.streak >= maxStreak {
		i, f.streak = oldest(stopped), 0
	}
	f.last = stopped[i].number
	f.streak++
	return i, prim.Proceed
}

package stmtest

import (
	"iter"
	"slices"
	"time"

	"github.com/tandem/tandem/internal/prim"
)

// maxShrinks bounds the trials of one shrinking, each of which may leave goroutines blocked.
const maxShrinks = 300

// shrink returns the simplest outcome with the same fault that it can find. It gives up at
// once if a trial is stuck.
func (s *search) shrink(best outcome) (_ outcome, stuck bool) {
	start, left := time.Now(), maxShrinks
	for improved := true; improved; {
		improved = false
		plan := best.listed()
		for moves := range simplifications(plan.moves) {
			if left == 0 || time.Since(start) > usualTime {
				return best, false
			}
			left--
			o := s.try(schedule{hurried: plan.hurried, seed: plan.seed, moves: moves})
			if o.stuck {
				return best, true
			}
			if best.fault.isLike(o.fault) && complexity(o.steps) < complexity(best.steps) {
				best, improved = o, true
				break
			}
		}
	}
	return best, false
}

// complexity is the reader's effort. A switch of goroutines, or a verdict, weighs more than a step.
func complexity(steps []step) (sum int) {
	for i, s := range steps {
		sum++
		if i > 0 && s.actor != steps[i-1].actor {
			sum += 2
		}
		if s.verdict != prim.Proceed {
			sum += 3
		}
	}
	return sum
}

// simplifications yields variants of moves, the boldest first. They need not be possible, since a
// follower skips what it cannot do, and finishes by itself.
func simplifications(moves []move) iter.Seq[[]move] {
	return func(yield func([]move) bool) {
		for size := len(moves); size > 0; size /= 2 {
			for end := len(moves); end > 0; end -= size {
				start := max(0, end-size)
				if !yield(slices.Concat(moves[:start], moves[end:])) {
					return
				}
				plain := withoutVerdicts(moves[start:end])
				if !slices.Equal(plain, moves[start:end]) && !yield(slices.Concat(moves[:start], plain, moves[end:])) {
					return
				}
			}
			if size == len(moves) && !yieldWithoutActors(moves, yield) {
				return
			}
		}
		yieldJoinedTurns(moves, yield)
	}
}

func withoutVerdicts(moves []move) (plain []move) {
	for _, m := range moves {
		plain = append(plain, move{actor: m.actor})
	}
	return plain
}

// yieldWithoutActors leaves out each actor in turn, which may have no part in the fault.
func yieldWithoutActors(moves []move, yield func([]move) bool) bool {
	seen := map[int]bool{}
	for _, first := range moves {
		if seen[first.actor] {
			continue
		}
		seen[first.actor] = true
		if !yield(slices.DeleteFunc(slices.Clone(moves), func(m move) bool { return m.actor == first.actor })) {
			return false
		}
	}
	return true
}

// yieldJoinedTurns joins each turn, which is a series of one actor's moves, with that actor's next:
// once at the place of the first, and once at that of the second.
func yieldJoinedTurns(moves []move, yield func([]move) bool) {
	turns := runsOf(moves, func(a, b move) bool { return a.actor == b.actor })
	for i, turn := range turns {
		gap := slices.IndexFunc(turns[i+1:], func(t []move) bool { return t[0].actor == turn[0].actor })
		if gap < 0 {
			continue
		}
		j := i + 1 + gap
		before, between, after := slices.Concat(turns[:i]...), slices.Concat(turns[i+1:j]...), slices.Concat(turns[j+1:]...)
		if !yield(slices.Concat(before, turn, turns[j], between, after)) || !yield(slices.Concat(before, between, turn, turns[j], after)) {
			return
		}
	}
}

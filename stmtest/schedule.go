package stmtest

import (
	"fmt"
	"hash/crc32"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/tandem/tandem/internal/prim"
	"github.com/tandem/tandem/stmtest/internal/stacks"
)

// A schedule is random, or else lists its moves. Their texts are:
//
//	r7-20             seed 7, for a scenario of about 20 steps
//	s7-2x3.3d.2l-9f3c seed 7; actor 2 thrice, 3 with its run discarded, 2 lingering; and the fingerprint
//
// A "t" in front means that it is hurried.
type schedule struct {
	hurried     bool // see trial
	seed        uint64
	length      int // 0 unless it is random
	moves       []move
	fingerprint uint16 // of the steps that the moves should lead to
}

// A move is the decision that makes a step.
type move struct {
	actor   int
	verdict prim.Verdict
}

// listed returns the schedule that repeats o's steps.
func (o outcome) listed() schedule {
	s := schedule{hurried: o.plan.hurried, seed: o.plan.seed, fingerprint: fingerprint(o.steps)}
	for _, step := range o.steps {
		s.moves = append(s.moves, step.move)
	}
	return s
}

func (s schedule) isRandom() bool { return s.length > 0 }

func (s schedule) strategy() strategy {
	if s.isRandom() {
		return newRandomStrategy(s.seed, s.length)
	}
	return &follower{moves: s.moves}
}

// fits reports whether the steps begin with those that s was made from.
func (s schedule) fits(steps []step) bool {
	return s.isRandom() || len(steps) >= len(s.moves) && fingerprint(steps[:len(s.moves)]) == s.fingerprint
}

// fingerprint sums up each step's actor, operation and line. A line counts by the order in which it
// first appears, not by its number, which pasting the schedule into the test would change.
func fingerprint(steps []step) uint16 {
	hash, lines := crc32.NewIEEE(), map[stacks.Site]int{}
	for _, s := range steps {
		if lines[s.site] == 0 {
			lines[s.site] = len(lines) + 1
		}
		_, _ = fmt.Fprintln(hash, s.actor, s.point, s.site.Operation, lines[s.site])
	}
	return uint16(hash.Sum32())
}

var verdictLetters = []string{prim.Proceed: "", prim.Discard: "d", prim.Linger: "l"}

func (s schedule) String() string {
	if s.hurried {
		s.hurried = false
		return "t" + s.String()
	}
	if s.isRandom() {
		return fmt.Sprintf("r%d-%d", s.seed, s.length)
	}
	var words []string
	for _, same := range runsOf(s.moves, func(a, b move) bool { return a == b }) {
		word := strconv.Itoa(same[0].actor) + verdictLetters[same[0].verdict]
		if len(same) > 1 {
			word += "x" + strconv.Itoa(len(same))
		}
		words = append(words, word)
	}
	return fmt.Sprintf("s%d-%s-%04x", s.seed, strings.Join(words, "."), s.fingerprint)
}

// runsOf splits list between neighbours that are not alike.
func runsOf[T any](list []T, alike func(a, b T) bool) (runs [][]T) {
	for len(list) > 0 {
		n := 1
		for n < len(list) && alike(list[0], list[n]) {
			n++
		}
		runs, list = append(runs, list[:n]), list[n:]
	}
	return runs
}

// The patterns allow only numbers that fit their types.
var (
	randomText = regexp.MustCompile(`^r(\d{1,18})-([1-9]\d{0,8})$`)
	listedText = regexp.MustCompile(`^s(\d{1,18})-(.*)-([0-9a-f]{4})$`)
	movesText  = regexp.MustCompile(`^([1-9]\d{0,8})([dl]?)(?:x([1-9]\d{0,6}))?$`)
)

// maxMoves keeps a mistyped schedule from taking all memory.
const maxMoves = 10_000_000

func parseSchedule(text string) (s schedule, ok bool) {
	text, s.hurried = strings.CutPrefix(text, "t")
	if parts := randomText.FindStringSubmatch(text); parts != nil {
		return schedule{hurried: s.hurried, seed: number(parts[1], 10), length: int(number(parts[2], 10))}, true
	}
	parts := listedText.FindStringSubmatch(text)
	if parts == nil {
		return s, false
	}
	s.seed, s.fingerprint = number(parts[1], 10), uint16(number(parts[3], 16))
	for word := range strings.FieldsFuncSeq(parts[2], func(r rune) bool { return r == '.' }) {
		fields := movesText.FindStringSubmatch(word)
		if fields == nil || len(s.moves) > maxMoves {
			return s, false
		}
		m := move{int(number(fields[1], 10)), prim.Verdict(slices.Index(verdictLetters, fields[2]))}
		s.moves = append(s.moves, slices.Repeat([]move{m}, max(1, int(number(fields[3], 10))))...)
	}
	return s, true
}

// number returns 0 for no digits.
func number(digits string, base int) uint64 {
	n, _ := strconv.ParseUint(digits, base, 64)
	return n
}

package explore

import (
	"fmt"
	"math/rand/v2"
	"strings"
)

// A Failure is a schedule under which a scenario goes wrong.
type Failure struct {
	Cause error
	// Schedule is for Replay. It lists the decisions that did not take the first
	// option, each as its number and the option taken.
	Schedule string
}

func (f *Failure) Error() string { return fmt.Sprintf("%v, under -schedule=%s", f.Cause, f.Schedule) }

type decision struct {
	options, taken int
	preempts       bool
}

// follow executes the scenario with the options that choose takes. It appends
// the decisions to trace.
func follow(scenario Scenario, trace []decision, choose func(at int, d decision) int) ([]decision, error) {
	cause := execute(scenario, func(n int, preempts bool) int {
		d := decision{options: n, preempts: preempts}
		d.taken = choose(len(trace), d)
		trace = append(trace, d)
		return d.taken
	})
	if cause == nil {
		return trace, nil
	}
	schedule := []string{"start"}
	for at, d := range trace {
		if d.taken > 0 {
			schedule = append(schedule, fmt.Sprintf("%d:%d", at, d.taken))
		}
	}
	return trace, &Failure{cause, strings.Join(schedule, ",")}
}

// All runs every schedule with at most so many preemptions, until one fails. It
// returns how many it ran.
func All(scenario Scenario, preemptions int) (schedules int, err error) {
	var prefix, trace []decision
	for {
		schedules++
		trace, err = follow(scenario, trace[:0], func(at int, d decision) int {
			if at >= len(prefix) {
				return 0
			}
			if d.options != prefix[at].options {
				panic("explore: the scenario does not repeat itself under the same schedule")
			}
			return prefix[at].taken
		})
		if err != nil {
			return schedules, err
		}
		prefix = successor(append(prefix[:0], trace...), preemptions)
		if prefix == nil {
			return schedules, nil
		}
	}
}

// successor returns the start of the next schedule in depth-first order, or nil.
func successor(trace []decision, preemptions int) []decision {
	last := -1
	for at, d := range trace {
		if d.taken+1 < d.options && (!d.preempts || preemptions > 0) {
			last = at
		}
		if d.preempts && d.taken > 0 {
			preemptions--
		}
	}
	if last < 0 {
		return nil
	}
	trace[last].taken++
	return trace[:last+1]
}

// Random runs n schedules drawn from a seed, until one fails. Each has its own
// rate of preemption, from every other step to one in 64.
func Random(scenario Scenario, seed uint64, n int) (err error) {
	random := rand.New(rand.NewPCG(seed, 0))
	var trace []decision
	for ; n > 0 && err == nil; n-- {
		rate := 1 << random.IntN(6)
		trace, err = follow(scenario, trace[:0], func(_ int, d decision) int {
			if d.preempts && random.IntN(rate) > 0 {
				return 0
			}
			return random.IntN(d.options)
		})
	}
	return err
}

// Replay runs the schedule of a Failure.
func Replay(scenario Scenario, schedule string) error {
	taken := map[int]int{}
	for part := range strings.SplitSeq(schedule, ",") {
		var at, option int
		if _, err := fmt.Sscanf(part, "%d:%d", &at, &option); err == nil {
			taken[at] = option
		} else if part != "start" {
			return fmt.Errorf("explore: %q is not a decision; copy the schedule from a failure", part)
		}
	}
	_, err := follow(scenario, nil, func(at int, d decision) int { return taken[at] % d.options })
	return err
}

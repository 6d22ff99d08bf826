package render

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
)

func TestASteadyButTinyDifferenceIsUndecided(t *testing.T) {
	assert.Equal(t, undecided, comparing(0, costing("a", 100), costing("b", 104)).outcome())
	assert.Equal(t, wins, comparing(0, costing("a", 100), costing("b", 106)).outcome())
}

func TestOneDisturbedRoundDoesNotUndoAVerdict(t *testing.T) {
	c := comparing(0, costing("a", 100), costing("b", 200))
	c.Results[0].Cost.Samples[0] = 1e6
	assert.Equal(t, wins, c.outcome())
}

func TestASweepWithNoCrossoverSaysSo(t *testing.T) {
	report := reporting(comparing(0, costing("a", 300), costing("b", 100)), comparing(1, costing("a", 100), costing("b", 100)))
	assert.Equal(t, []string{"The sweep shows no crossover on job."}, report.findings()[1:])
}

func TestTheVerdictIsAgainstTheBestOtherApproach(t *testing.T) {
	report := reporting(comparing(0, costing("stm", 60), costing("one mutex", 100), costing("a mutex each", 50)))
	assert.Equal(t, "stm wins nowhere; and loses on job (1.20x the cost of a mutex each). On job it beats one mutex (0.600x), but not every other approach.", report.Verdict())
	assert.Regexp(t, `a mutex each .* 1.20x +loses; beats one mutex\n`, written(t, report.WriteSummary))
}

func TestEveryCrossoverIsNamedInTheOrderOfItsAxis(t *testing.T) {
	at := func(work time.Duration, ns float64) Comparison {
		return comparing(work, costing("stm", ns), costing("slow", 1000), costing("lock", 100))
	}
	assert.Equal(t, []string{
		"Crossover on job: against lock, stm loses at work=1ns and wins at work=3ns.",
		"Crossover on job: against lock, stm wins at work=3ns and loses at work=4ns.",
	}, reporting(at(4, 200), at(2, 100), at(0, 300), at(3, 50), at(1, 200)).findings()[1:])
}

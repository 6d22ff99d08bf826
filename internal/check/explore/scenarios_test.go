//go:build stmexplore

package explore_test

import (
	"flag"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/tandem/tandem/internal/check/explore"
	"github.com/tandem/tandem/internal/engine"
	"github.com/tandem/tandem/internal/offer"
)

var (
	schedule = flag.String("schedule", "", "replay this schedule, in the scenario that -run picks")
	seed     = flag.Uint64("seed", 1, "the seed of the random schedules")
	randoms  = flag.Int("random", 20_000, "the number of random schedules for each scenario")
)

// randomOnly is the bound of a scenario that is too large to explore whole.
const randomOnly = -1

var scenarios = []struct {
	name        string
	preemptions int
	scenario    explore.Scenario
}{
	{"write-skew", 4, serial(commit(reads(a, b), a), commit(reads(a, b), b))},
	{"opposite-orders", 4, serial(commit(reads(a, b), a, b), commit(reads(b, a), b, a))},
	{"blind-writes", 2, serial(commit(nil, a, b, c), commit(nil, c, a), commit(reads(a, c)))},
	{"loads", 4, serial(commit(nil, a, b), inTurn(load(a), load(b)))},
	{"stores", 3, serial(commit(reads(a), a, b), swap(a), update(a))},
	{"read-log", 3, serial(commit(reads(a, b, c), d), inTurn(commit(nil, b, c), swap(d)))},
	{"read-log-skew", 3, serial(commit(reads(c, a, b), a), commit(reads(c, b, a), b))},
	{"large-reads", 3, serial(commit(reads(a, b, e, c, d)), inTurn(commit(nil, c), commit(nil, b, d)))},
	{"large-reads-hot", 2, serial(commit(reads(a, b, e, c, d), b), inTurn(swap(c), swap(c), swap(c)), commit(reads(c), a, d))},
	{"snapshot", 3, serial(commit(reads(a), b), swap(a), snapshot(a, b))},
	{"snapshot-hot", 3, serial(inTurn(swap(a), swap(a), swap(a), commit(nil, a, b)), snapshot(a, b))},
	{"two-snapshots", 2, serial(inTurn(commit(nil, a, b), commit(nil, a, b)), snapshot(a, b), snapshot(b, a))},
	{"long-history", 2, aReadWhileAHistoryChanges},
	{"view-closed", 3, readsAgainstTheCloseOfAView},
	{"kept-out", 2, serial(loser(forever, 0, reads(a), b), loser(forever, 0, reads(a), a), swap(a))},
	{"kept-out-writers", 2, serial(loser(forever, 0, reads(a), b), swap(a), swap(a))},
	{"crossing", 2, serial(loser(forever, 1, reads(a), b), loser(forever, 1, reads(b), a), swap(a))},
	{"three-crossing", 2, serial(loser(forever, 1, reads(a, b, c)), loser(forever, 1, reads(b, c), a), loser(forever, 1, reads(c, b), a))},
	{"kept-out-cancelled", 2, cancellationWhileKeptOut},
	{"holder-fails", 2, holdersThatPanicOrExit},
	{"context-read", 3, aContextReadLikeAVariable},
	{"starving", 2, aStarvingWaiter(false)},
	{"starving-slow", 2, aStarvingWaiter(true)},
	{"two-variables", 2, waitersOnTwoVariables},
	{"comes-back", 4, aValueThatComesBack},
	{"comes-back-alarm", 3, anAlarmAgainstAValueThatComesBack},
	{"overwritten", 2, aWaiterThatHasOverwrittenWhatItRead},
	{"watchers", 1, watchersOfACounter},
	{"lasting", randomOnly, aLastingChange},
	{"two-groups", 2, waitersWhoSawDifferentValues},
	{"wake-cancelled", 2, wakeUpAgainstCancellation},
	{"callback", 2, aCallbackAheadOfASleeper},
	{"callback-executor", 2, twoCallbacksOfOneExecutor},
	{"groups-merge", 2, groupsThatMerge},
	{"callback-leaves", 2, aCallbackThatLeavesAnotherAsleep},
	{"callback-comes-back", 3, aCallbackAndAValueThatComesBack},
	{"places", 3, placesInSerialOrder},
	{"mvar", 2, mvarHandOff},
	{"mvar-modify", 2, mvarModify},
	{"choice-cancelled", 2, with(inTx, choiceAgainstCancellation)},
	{"plain-choice-cancelled", 2, with(asItIs, choiceAgainstCancellation)},
	{"choice-poisoned", 2, with(inTx, choiceAgainstPoison)},
	{"plain-choice-poisoned", 2, with(asItIs, choiceAgainstPoison)},
	{"choice-atomic", 2, aTransactionAgainstAPartner},
	{"plain", 3, plainRoundTrips},
	{"plain-choice", 2, with(inTx, plainAgainstAChoice)},
	{"plain-meets-choice", 3, with(inTx, plainMeetsAChoice)},
	{"two-plain-choices", 3, with(asItIs, twoChoices)},
	{"two-choices", 2, with(inTx, twoChoices)},
	{"two-plain-partners", 2, with(asItIs, twoPartnersForOneChoice)},
	{"two-partners", 2, with(inTx, twoPartnersForOneChoice)},
	{"plain-signal", 2, with(asItIs, aSignalAgainstAPartner)},
	{"plain-seen-signal", 2, with(inTx, aSignalAgainstAPartner)},
	{"plain-preference", 3, aPreferenceAgainstLateArrivals},
	{"plain-cancelled", 3, plainAgainstCancellation(byRecv)},
	{"plain-seen-cancelled", 2, plainAgainstCancellation(bySync)},
	{"plain-poisoned", 2, plainAgainstPoison},
	{"plain-reserved", 3, plainAgainstAReservation},
	{"plain-recycled", 2, aRecycledOffer},
	{"plain-opaque", 3, aMessageFromAfterTheRun},
	{"plain-conjunction", 2, plainAgainstAConjunction},
	{"plain-poll", 2, aPollAgainstADeparture},
	{"conjunction-nudged", 2, aConjunctionThatLearnsWhatToWatch},
	{"barrier-cancelled", 2, aBarrierAgainstCancellation},
	{"clock", 1, aClockAgainstAResignation},
	{"post-fails", 2, aPostThatFails},
	{"select-both-ends", 1, bothEndsSelecting},
	{"select-polled", 2, against(byPoll, []int{1, 1, 1}, []int{2, 0, 0})},
	{"select-poisoned", 2, against(byPoison, []int{0, 0, 1}, []int{2, 0, 0})},
	{"select-cancelled", 2, aSelectAgainstCancellation},
	{"select-atomic", 2, aSelectAgainstATransaction},
	{"select-barrier", 1, aBarrierOfSelectingMembers},
	{"select-clock", 2, aClockWithASelectingMember},
	{"queue-emptied", 2, queued(8, []int{1}, queueOps{putWhole(2)}, queueOps{takeWhole, length})},
	{"queue-behind", 2, queued(8, []int{1}, queueOps{putWhole(2)}, queueOps{takeWhole, putStep(3), length})},
	{"queue-filled", 2, queued(3, []int{1, 2}, queueOps{takeWhole, putWhole(4)}, queueOps{putStep(3), length})},
	{"queue-closed", 2, queued(8, []int{1}, queueOps{putWhole(2)}, queueOps{closeQueue, length}, queueOps{takeWhole})},
	{"queue-rivals", 2, queued(3, []int{1}, queueOps{putWhole(2), takeWhole}, queueOps{putWhole(3), takeWhole})},
	{"triangle", randomOnly, aTriangleAndABarrier},
	{"everything", randomOnly, serial(
		inTurn(commit(reads(a, b, c, d), a), swap(d)),
		inTurn(loser(forever, 1, reads(d, c), b, c, d), load(a)),
		inTurn(update(c), snapshot(a, b, c, d)),
		inTurn(commit(reads(b), a, d), commit(reads(d, c, b, a))),
	)},
}

func TestScenarios(t *testing.T) {
	for _, s := range scenarios {
		t.Run(s.name, func(t *testing.T) {
			fresh := func() ([]func(), func() error) {
				engine.ResetGlobals()
				offer.ResetGlobals()
				return s.scenario()
			}
			if *schedule != "" {
				require.NoError(t, explore.Replay(fresh, *schedule))
				return
			}
			if s.preemptions != randomOnly {
				n, err := explore.All(fresh, s.preemptions)
				require.NoError(t, err)
				require.Greater(t, n, 1000, "the engine's steps do not reach the scheduler")
				t.Logf("%d schedules with up to %d preemptions", n, s.preemptions)
			}
			require.NoError(t, explore.Random(fresh, *seed, *randoms))
		})
	}
}

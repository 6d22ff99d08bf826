package engine

import (
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// withoutCore returns a call that waits for the variables to change, and never gets to run.
func withoutCore(vars ...*Var[int]) *Tx {
	tx := makeTx().(*Tx)
	blockAgain(tx, vars...)
	return tx
}

func blockAgain(tx *Tx, vars ...*Var[int]) {
	if tx.sleeper != nil {
		tx.sleeper.forget()
	}
	tx.attempt(func(tx *Tx) {
		for _, v := range vars {
			v.Get(tx)
		}
		tx.BlockUnless(false)
	}, optimistic)
	tx.age.joinQueues(&tx.prepareSleep(nil).waiter)
}

// changesUntilClaimed gives up after 100.
func changesUntilClaimed(v *Var[int]) (changes int) {
	for changes < 100 && TryCompareAndSwap(v, v.Load(), v.Load()+1) {
		changes++
	}
	return changes
}

// holdAWriterUp has the claimant's look take so long, and be in vain.
func holdAWriterUp(claimant *Tx, d time.Duration, vars ...*Var[int]) {
	k := claimant.age.claim.Load()
	k.cost.noteWriter(+1)
	time.Sleep(d)
	k.cost.noteWriter(-1)
	claimant.sleeper.leaveQueues()
	blockAgain(claimant, vars...)
}

func TestCommitsCountThePassesOfAWaiterThatHasNoCore(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var fast, slow Var[int]
		withoutCore(&fast)
		assert.Equal(t, 1+starvingPasses, changesUntilClaimed(&fast))

		withoutCore(&slow)
		slow.Swap(1)
		slow.Swap(2)
		time.Sleep(starvingAfter)
		assert.Equal(t, 1, changesUntilClaimed(&slow))
	})
}

func TestAWriterWaitsUntilTheClaimantHasACoreButNotForItsBody(t *testing.T) {
	var v Var[int]
	claimant := withoutCore(&v)
	changesUntilClaimed(&v)
	k := claimant.age.claim.Load()
	var writer sync.WaitGroup
	writer.Go(func() { v.Swap(-1) })
	require.Eventually(t, func() bool { return k.cost.charge().heldUp }, time.Minute, time.Millisecond)
	require.Positive(t, v.Load())

	claimant.sleeper.leaveQueues() // and then its body takes for ever
	writer.Wait()
	assert.Equal(t, -1, v.Load())
}

func TestEveryCellOfAClaimantRestsAfterAClaimInVain(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var x, y Var[int]
		claimant := withoutCore(&x, &y)
		changesUntilClaimed(&x)
		holdAWriterUp(claimant, time.Millisecond, &x, &y)
		y.Swap(-1)
		withoutCore(&y)
		assert.Equal(t, 100, changesUntilClaimed(&y))
		time.Sleep(cellRest * time.Millisecond)
		assert.Equal(t, 1, changesUntilClaimed(&y))
	})
}

func TestAWaiterRestsAndGoesToTheBackOnceItsClaimsInVainHaveCostEnough(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		const each = claimBudget / 10
		var v Var[int]
		claimant, claims := withoutCore(&v), 0
		for ; !claimant.age.vain.resting; claims++ {
			require.LessOrEqual(t, claims, 20)
			time.Sleep(2 * cellRest * claimBudget)
			require.Less(t, changesUntilClaimed(&v), 100)
			holdAWriterUp(claimant, each, &v)
		}
		assert.GreaterOrEqual(t, claims, 10)
		assert.Equal(t, firstTicket(), claimant.age.ticket)
		assert.Equal(t, 100, changesUntilClaimed(&v))
		assert.False(t, v.cell.isAwaited(), "commits still spend time on it")

		time.Sleep(claimantRest * each * time.Duration(claims))
		claimant.sleeper.leaveQueues()
		blockAgain(claimant, &v)
		assert.Less(t, changesUntilClaimed(&v), 100)
	})
}

// The waiter may need the last of several changes that come one after another.
func TestCheapClaimsInVainAreFollowedByNoRest(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var v Var[int]
		claimant := withoutCore(&v)
		changesUntilClaimed(&v)
		for range 20 {
			holdAWriterUp(claimant, 2*time.Microsecond, &v)
			require.Equal(t, 1, changesUntilClaimed(&v))
		}
	})
}

func TestAClaimAtADeadlineWaitsForTheRestOfItsCell(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var v Var[int]
		first := withoutCore(&v)
		changesUntilClaimed(&v)
		holdAWriterUp(first, 10*time.Millisecond, &v)
		second := withoutCore(&v)
		second.age.deadline = time.Now().Add(time.Millisecond)
		second.age.claimAtDeadline(&second.sleeper.waiter)
		time.Sleep(time.Millisecond)
		assert.Nil(t, v.cell.claim())
		time.Sleep(cellRest * 10 * time.Millisecond)
		assert.NotNil(t, v.cell.claim())
	})
}

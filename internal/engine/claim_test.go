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
	k.noteWriter(+1)
	time.Sleep(d)
	k.noteWriter(-1)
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
	require.Eventually(t, func() bool { k.mu.Lock(); defer k.mu.Unlock(); return k.writers == 1 }, time.Minute, time.Millisecond)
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
		assert.Equal(t, 100, changesUntilClaimed(&y))
		time.Sleep(cellRest * time.Millisecond)
		assert.Equal(t, 1, changesUntilClaimed(&y))
	})
}

func TestAWaiterRestsAndGoesToTheBackAfterAFewClaimsInVain(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var v Var[int]
		claimant, claims := withoutCore(&v), 0
		for ; changesUntilClaimed(&v) < 100 && assert.LessOrEqual(t, claims, 2*freeClaims); claims++ {
			holdAWriterUp(claimant, time.Millisecond, &v)
			time.Sleep(cellRest * time.Millisecond)
		}
		assert.Greater(t, claims, freeClaims)
		assert.Equal(t, firstTicket(), claimant.age.ticket)
		assert.False(t, v.cell.isAwaited(), "commits still spend time on it")

		time.Sleep(claimantRest * time.Millisecond)
		claimant.sleeper.leaveQueues()
		blockAgain(claimant, &v)
		assert.Less(t, changesUntilClaimed(&v), 100)
	})
}

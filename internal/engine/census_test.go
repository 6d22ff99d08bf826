package engine

import (
	"runtime"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
)

// awaitGivingWay returns once a writer sleeps for a claim.
func awaitGivingWay(t *testing.T) {
	dump := make([]byte, 1<<20)
	require.Eventually(t, func() bool {
		for stack := range strings.SplitSeq(string(dump[:runtime.Stack(dump, true)]), "\n\n") {
			if strings.Contains(stack, "[sync.RWMutex.RLock") && strings.Contains(stack, ClaimFrame) {
				return true
			}
		}
		return false
	}, time.Minute, time.Millisecond)
}

func TestADumpOfStacksShowsAWriterThatGivesWay(t *testing.T) {
	var v Var[int]
	claimant := withoutCore(&v)
	changesUntilClaimed(&v)
	var writer sync.WaitGroup
	writer.Go(func() { v.Swap(-1) })
	awaitGivingWay(t)
	claimant.sleeper.leaveQueues()
	writer.Wait()
}

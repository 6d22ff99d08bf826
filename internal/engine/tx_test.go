package engine

import (
	"context"
	"errors"
	"maps"
	"math/rand/v2"
	"os/exec"
	"regexp"
	"runtime"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tandem/tandem/internal/prim"
)

func TestResetForgetsAllThatARunCanLeave(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	tx, vars := makeTx().(*Tx), make([]Var[*int], 100)
	tx.attempt(func(tx *Tx) {
		for i := range vars {
			vars[i].Get(tx)
			_, _ = tx.Branch(func(tx *Tx) { vars[i/2].Set(tx, new(i)) })
		}
		tx.OnCommit(func() {})
		tx.Reached(time.Now().Add(time.Hour))
		tx.Done(ctx)
		tx.blame(&vars[0].cell)
		tx.Fail(errors.ErrUnsupported)
	}, optimistic)
	tx.reset()

	x := tx.spareExtras
	assert.Nil(t, x.hooks[:1][0])
	assert.Zero(t, x.outside.contexts[:1][0])
	x.hooks, x.outside.contexts = nil, nil
	assert.Zero(t, x)
	assert.Nil(t, tx.extras)
	assert.Zero(t, len(tx.log.list)+len(tx.reads.list)+len(tx.undo.list)+tx.extensions+int(tx.written))
	for _, e := range tx.log.list[:cap(tx.log.list)] {
		require.True(t, e.cell == nil && e.value.ptr == nil)
	}
}

// The sizes lie on both sides of each threshold at which a run changes its logs.
func TestRunsWithBranchesAgreeWithAMap(t *testing.T) {
	random := rand.New(rand.NewPCG(5, 6))
	for _, size := range []int{3, 6, 12, 20, 100, 700} {
		vars, committed := make([]Var[int], size), map[int]int{}
		var steps func(tx *Tx, model map[int]int, depth int) map[int]int
		steps = func(tx *Tx, model map[int]int, depth int) map[int]int {
			for range random.IntN(3*size>>(3*depth) + 3) {
				switch i, what := random.IntN(size), random.IntN(20); {
				case what < 12:
					require.Equal(t, model[i], vars[i].Get(tx))
				case what < 19 || depth == 3:
					model[i] = random.IntN(3)
					vars[i].Set(tx, model[i])
				default:
					inner := maps.Clone(model)
					if didBlock, _ := tx.Branch(func(tx *Tx) { inner = steps(tx, inner, depth+1); tx.BlockUnless(i%2 == 0) }); !didBlock {
						model = inner
					}
				}
			}
			return model
		}
		for range 30 {
			var next map[int]int
			Atomically(func(tx *Tx) { next = steps(tx, maps.Clone(committed), 0) })
			committed = next
			for i := range vars {
				require.Equal(t, committed[i], vars[i].Load())
			}
		}
	}
}

func TestTheQuickStepsInline(t *testing.T) {
	build := exec.Command("go", "build", "-gcflags=-m", ".")
	build.Env = append(build.Environ(), "GOARCH=amd64") // with 32 bits, each atomic is a call
	out, err := build.CombinedOutput()
	require.NoError(t, err, "%s", out)
	for _, name := range []string{
		"Quick", "Peek", "IsTiny", "IsSmall", "AdmitsRead", "ReadsQuickly", "AddRead", "AdmitsEntry", "ReadLogHolds", "AddEntry",
		"WritesQuickly", "WriteKnown", "RetryUnless", "resetSmall", "publish", "nextStamp",
	} {
		assert.True(t, regexp.MustCompile(`can inline \(\*\w+\)\.`+name+`\n`).Match(out), name)
	}
}

func TestABusyGoroutineKeepsItsTransactionButNeverSharesIt(t *testing.T) {
	if !shelving {
		t.Skip("this build reuses no transaction")
	}
	var last *Tx
	for i := 0; i < 100_000 && (last == nil || shelfOf(last.stack).tx.Load() != last); i++ {
		Atomically(func(tx *Tx) { last = tx; hurryToShelf(tx) })
	}
	s, stack := shelfOf(last.stack), last.stack
	assert.Nil(t, s.find(stack+1))
	require.Same(t, last, s.find(stack))

	here, elsewhere := &unmoving[0], &unmoving[1]
	last.restsAt.Store(prim.Address(here))
	assert.False(t, s.take(last, elsewhere))
	assert.True(t, s.take(last, here))
	assert.False(t, s.take(last, here))
	assert.Nil(t, s.find(stack))
}

// hurryToShelf is for the race detector's pools, which drop a Tx long before it has made its trips.
func hurryToShelf(tx *Tx) { tx.trips = evictEvery - 1 }

func TestTwoStacksThatShareAShelfSeldomLoseATransaction(t *testing.T) {
	if !shelving {
		t.Skip("nothing is shelved in this build")
	}
	a, b := uint64(1), uint64(2)
	for shelfOf(b) != shelfOf(a) {
		b++
	}
	s, resting, passing := shelfOf(a), makeTx().(*Tx), makeTx().(*Tx)
	passing.stack = b
	tripsToTakeOver := func(there *Tx) (trips int) {
		s.owner.Store(a)
		s.tx.Store(there)
		for passing.trips = 0; s.owner.Load() == a; trips++ {
			passing.countTrip()
		}
		return trips
	}
	assert.Greater(t, tripsToTakeOver(resting), 10_000)
	assert.Equal(t, shelveEvery, tripsToTakeOver(nil))
}

func TestCallsThatBeganAtOneAddressDoNotPushEachOtherOffTheShelf(t *testing.T) {
	if !shelving {
		t.Skip("nothing is shelved in this build")
	}
	first, second := &Tx{stack: 1}, &Tx{stack: 1}
	s := shelfOf(1)
	s.tx.Store(nil)
	s.owner.Store(1)
	assert.True(t, first.shelve())
	assert.False(t, second.shelve())
	assert.Same(t, first, s.find(1))
}

// unmoving stands in for two stacks.
var unmoving [2]byte

// Stacks grow, shrink and pass to new goroutines, during calls and between them.
func TestStacksThatMoveNeverShareATransaction(t *testing.T) {
	var descend func(depth int) byte
	descend = func(depth int) byte {
		var frame [256]byte
		if depth == 0 {
			return 0
		}
		frame[depth%256] = descend(depth - 1)
		return frame[0]
	}
	var users sync.Map
	for round := range 40 {
		var wg sync.WaitGroup
		for me := range 16 {
			wg.Go(func() {
				for i := range 3 * shelveEvery {
					Atomically(func(tx *Tx) {
						if _, shared := users.LoadOrStore(tx, me); shared {
							t.Error("two goroutines have one Tx")
						}
						if hurryToShelf(tx); i%100 == 99 {
							descend(i / 4 * (me % 4))
							runtime.Gosched()
						}
						users.Delete(tx)
					})
				}
			})
		}
		if round%4 == 0 {
			runtime.GC()
		}
		wg.Wait()
	}
}

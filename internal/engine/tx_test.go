package engine

import (
	"context"
	"errors"
	"maps"
	"math/rand/v2"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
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

type countedPlace struct {
	takes  int
	onVoid func()
}

func (p *countedPlace) Take() { p.takes++ }
func (p *countedPlace) Void() { p.onVoid() }

func TestAPlaceIsTakenOnceThoughAStaleCellIsThenReserved(t *testing.T) {
	var padding [smallLog]Var[int]
	var v Var[int]
	place, runs := new(countedPlace), 0
	place.onVoid = func() { // a rival becomes protected just now
		if place.takes == 1 {
			v.cell.tryReserve()
			time.AfterFunc(time.Millisecond, v.cell.release)
		}
	}
	Atomically(func(tx *Tx) {
		runs++
		for i := range padding {
			padding[i].Get(tx)
		}
		v.Set(tx, v.Get(tx)+1) // the read is in the read log, so validate finds it stale
		if runs == 1 {
			tx.TakePlace(place)
			done := make(chan int)
			go func() { done <- v.Swap(10) }()
			<-done
		}
	})
	assert.Equal(t, 1, place.takes)
}

package offer

import (
	"cmp"
	"context"
	"math/rand/v2"
	"slices"
	"testing"
	"testing/synctest"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tandem/tandem/internal/engine"
)

func (l *Line) list(side Side) (offers []*offer) {
	l.mu.Lock()
	defer l.mu.Unlock()
	for o := l.queues[side].first; o != nil; o = o.next {
		offers = append(offers, o)
	}
	return offers
}

func (n *timeNode) depth() int {
	if n == nil {
		return 0
	}
	return 1 + max(n.earlier.depth(), n.later.depth())
}

func TestALineKeepsItsOrderAndItsWeight(t *testing.T) {
	for _, timed := range []bool{false, true} {
		r, l, model, weight := rand.New(rand.NewPCG(1, 2)), new(Line), []*offer(nil), 0
		for range 2000 {
			if i := r.IntN(2*len(model) + 20); i < len(model) {
				o := model[i]
				l.unlink(o)
				l.unlink(o)
				require.True(t, o.prev == nil && o.next == nil, "it would keep others alive")
				model, weight = slices.Delete(model, i, i+1), weight-int(o.weight)
			} else {
				o := &offer{want: &want{line: l, timed: timed, seat: new(Seat)}, weight: 1 + r.Int32N(3)}
				if timed {
					o.time = r.Int64N(50)
				}
				l.link(o)
				model, weight = append(model, o), weight+int(o.weight)
			}
			slices.SortStableFunc(model, func(a, b *offer) int { return cmp.Compare(a.time, b.time) })
			require.True(t, slices.Equal(model, l.list(Send)))
			require.Equal(t, weight, l.atMost(Send))
		}
	}
}

func TestATimetableStaysShallowWhenTimesComeInOrder(t *testing.T) {
	var l Line
	for time := range int64(10_000) {
		l.link(&offer{want: &want{timed: true, time: time, seat: new(Seat)}})
	}
	assert.Less(t, l.timetable.depth(), 45)
}

type noPlace struct{}

func (noPlace) Take() {}
func (noPlace) Void() {}

type noWaker struct{}

func (noWaker) NewPlace() engine.Place { return noPlace{} }

func (noWaker) Wake()                      {}
func (noWaker) Executor() *engine.Executor { return nil }

// waitingParty posts a choice among the ops, and leaves it with no goroutine.
func waitingParty(ops ...Op) *Party {
	p := new(Party)
	for i, op := range ops {
		p.Branches = append(p.Branches, Branch{Op: op, Leaf: i})
	}
	p.Advance(noWaker{}, nil).Stop()
	return p
}

func TestADecidedOfferCountsAsWithdrawnAndWhoeverMeetsItUnlinksIt(t *testing.T) {
	var a, b, c Line
	p := waitingParty(a.Receiving(nil), b.Receiving(nil), c.Receiving(nil))
	_, err := a.Exchange(t.Context(), Send, engine.Encode(7))
	require.NoError(t, err)

	require.Len(t, b.list(Receive), 1)
	assert.False(t, (&Party{Branches: []Branch{{Op: b.Sending(engine.Encode(8))}}}).Poll())
	assert.Empty(t, b.list(Receive))

	require.False(t, p.Withdraw(), "a partner was first")
	assert.Equal(t, 7, engine.Decode[int](p.Outcome.Value(0)))
	assert.Empty(t, slices.Concat(a.list(Receive), c.list(Receive)))
}

func TestAScanGoesOnAfterAnOfferThatHasLeft(t *testing.T) {
	var l Line
	parties := []*Party{waitingParty(l.Receiving(nil)), waitingParty(l.Receiving(nil)), waitingParty(l.Receiving(nil))}
	require.True(t, parties[1].Withdraw())
	assert.Same(t, parties[2], l.expose(Receive, &parties[1].offers[0]).party)
}

func TestACallLeavesTheLineHoweverItEnds(t *testing.T) {
	for name, end := range map[string]func(l *Line, cancel func()){
		"served":    func(l *Line, _ func()) { _, _ = l.Exchange(context.Background(), Receive, engine.Value{}) },
		"decided":   func(l *Line, _ func()) { (&Party{Branches: []Branch{{Op: l.Receiving(nil)}}}).Poll() },
		"poisoned":  func(l *Line, _ func()) { l.Poison(ErrTooLarge) },
		"cancelled": func(_ *Line, cancel func()) { cancel() },
	} {
		synctest.Test(t, func(t *testing.T) {
			var l Line
			ctx, cancel := context.WithCancel(t.Context())
			defer cancel()
			go func() { _, _ = l.Exchange(ctx, Send, engine.Encode(1)) }()
			synctest.Wait()
			require.Equal(t, open, l.list(Send)[0].party.custody.Load(), "it took a transaction")
			end(&l, cancel)
			synctest.Wait()
			assert.Empty(t, l.list(Send), name)
		})
	}
}

func TestAConjunctionPostsOneOfferForEachSideAndRemembersWhatItLacks(t *testing.T) {
	var a, b Line
	all := Conjoin([]Branch{{Op: a.Receiving(nil)}, {Op: b.Receiving(nil), Leaf: 1}, {Op: b.Receiving(nil), Leaf: 2}})
	p := &Party{Branches: []Branch{all}}
	p.Advance(noWaker{}, nil).Stop()
	assert.Len(t, b.list(Receive), 1)
	assert.Equal(t, 2, b.atMost(Receive))

	waitingParty(a.Sending(engine.Encode(1)))
	assert.EqualValues(t, 1, all.all.hint.Load())
}

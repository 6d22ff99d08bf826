package offer

import (
	"testing"
	"testing/synctest"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tandem/tandem/internal/engine"
)

// forbid makes any look at these offers panic.
func forbid(offers []*offer) {
	for _, o := range offers {
		o.party = nil
	}
}

func TestAPartyThatHasLostItsRunLeavesNoOfferToStepOver(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var l Line
		var v engine.Var[int]
		proceed := make(chan struct{})
		slow := Atomic(func(tx *engine.Tx) (engine.Value, error) {
			v.Get(tx)
			<-proceed
			return engine.Value{}, tx.Later()
		})
		p := &Party{Branches: []Branch{{Op: l.Receiving(nil)}, {Op: slow, Leaf: 1}}}
		go func() { _ = p.Wait(t.Context()) }()
		synctest.Wait()
		v.Swap(1)
		proceed <- struct{}{}
		synctest.Wait()
		assert.Empty(t, l.list(Receive), "its first run has lost, and its second is under way")
		close(proceed)
		synctest.Wait()
		assert.Len(t, l.list(Receive), 1)
	})
}

func waitingConjunction(ops ...Op) *Party {
	members := make([]Branch, len(ops))
	for i, op := range ops {
		members[i] = Branch{Op: op, Leaf: i}
	}
	p := &Party{Branches: []Branch{Conjoin(members)}}
	p.Advance(noWaker{}, nil).Stop()
	return p
}

func TestAReceiveLooksAtFewOfTheConjunctionsBehindOneThatIsReady(t *testing.T) {
	var l Line
	for i := range 5000 {
		waitingConjunction(l.Sending(engine.Encode(i)), Always(engine.Value{}))
	}
	forbid(l.list(Send)[firstDepth:])
	v, err := l.Exchange(t.Context(), Receive, engine.Value{})
	require.NoError(t, err)
	assert.Equal(t, 0, engine.Decode[int](v))
}

func TestTheOldestConjunctionGoesFirstThoughItsPartnerIsFarDownALine(t *testing.T) {
	var l, far, idle Line
	waitingConjunction(l.Sending(engine.Encode(1)), far.Receiving(nil))
	waitingConjunction(l.Sending(engine.Encode(2)))
	for range 10 * firstDepth {
		waitingConjunction(far.Sending(engine.Value{}), idle.Receiving(nil))
	}
	waitingConjunction(far.Sending(engine.Value{}))
	v, err := l.Exchange(t.Context(), Receive, engine.Value{})
	require.NoError(t, err)
	assert.Equal(t, 1, engine.Decode[int](v))
}

func TestAResignationLooksAtNoOtherMembersOffer(t *testing.T) {
	for _, timed := range []bool{false, true} {
		var r Roster
		r.Enroll() // who never comes
		var seat *Seat
		var p *Party
		for range 5000 {
			seat = r.Enroll()
			p = waitingParty(map[bool]Op{false: seat.Arriving(), true: seat.Ticking(1)}[timed])
		}
		forbid(r.Line.list(Send)[:4999])
		map[bool]func(){false: seat.LeaveBarrier, true: seat.LeaveClock}[timed]()
		require.False(t, p.Withdraw())
		assert.Equal(t, errResigned, p.Outcome.Err())
		assert.Empty(t, seat.linked)
	}
}

//go:build stmexplore

package explore_test

import (
	"encoding/json"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
)

// Each bug replaces one piece of source, in an overlay, and must be caught by the
// scenario named. Most are the tempting versions that the comments warn against.
var bugs = []struct{ name, scenario, file, right, wrong string }{
	{
		"a rival's lock passes for no change", "write-skew", "engine/access.go",
		"e.cell.stamp.Load()&^reserved != e.version", "e.cell.stamp.Load()&^flags != e.version",
	},
	{
		"a rival's lock passes in the read log", "read-log-skew", "engine/access.go",
		"s&locked != 0 && (!committing || !tx.hasWritten(c))", "s&locked != 0 && !committing",
	},
	{
		"a lock does not check the read", "stores", "engine/commit.go",
		"s&barred != 0 || s&^flags != version && version != unread", "s&barred != 0",
	},
	{
		"Load ignores the lock", "loads", "engine/cell.go",
		"c.unlocked()\n\treturn c.value()", "return c.value()",
	},
	{
		"a new entry does not check the others", "opposite-orders", "engine/var.go",
		"if e.cell.stamp.Load() != e.version {", "if false {",
	},
	{
		"a new entry does not check the read log", "read-log", "engine/var.go",
		"s&flags != 0 || s > tx.horizon", "s&flags != 0",
	},
	{
		"the horizon is read after the check", "large-reads", "engine/access.go",
		"horizon := clockAtLeast(version)\n\ttx.checkReads()", "tx.checkReads()\n\thorizon := clockAtLeast(version)",
	},
	{
		"a stamp ignores the clock", "large-reads", "engine/clock.go",
		"max(s&^flags, now) + tick", "s&^flags + tick",
	},
	{
		"the clock is loaded after the check", "snapshot", "engine/commit.go",
		"publish(entries, now)", "publish(entries, max(now, clock.now.Load()))",
	},
	{
		"a snapshot does not leap over hot cells", "snapshot-hot", "engine/clock.go",
		"clock.now.Add(2 * maxLead * tick)", "clock.now.Add(tick)",
	},
	{
		"a snapshot leaps before it announces itself", "snapshot-hot", "engine/snapshot.go",
		"clock.keepBelow.Store(^stamp(0))", "",
	},
	{
		"a closing snapshot passes nothing on", "two-snapshots", "engine/snapshot.go",
		"adopted := old.findOwner()", "adopted := false",
	},
	{
		"a history is taken down while it grows", "long-history", "engine/history.go",
		"later = later.compacted()\n\t\tfirst.later.Store(later)", "later = first.later.Swap(nil).compacted()\n\t\tfirst.later.Store(later)",
	},
	{
		"a history ends with its first value", "long-history", "engine/history.go",
		"first.cell == nil && later == nil", "first.cell == nil",
	},
	{
		"a reader joins a view that has closed since it looked", "view-closed", "engine/view.go",
		"v.state.CompareAndSwap(state, state+viewReader)", "v.state.Add(viewReader) != 0",
	},
	{
		"a writer ignores a reservation", "kept-out", "engine/commit.go",
		"return locked\n\t}\n\treturn flags", "return locked\n\t}\n\treturn locked",
	},
	{
		"a release wakes nobody", "kept-out", "engine/reserve.go",
		"c.wakeContender(byRelease)", "",
	},
	{
		"a contender does not look after joining", "kept-out", "engine/reserve.go",
		"q.wake(p, byItself)\n\t}\n\tq.mu.Unlock()", "}\nq.mu.Unlock()",
	},
	{
		"a writer does not wake the next", "kept-out-writers", "engine/reserve.go",
		"c.wakeContender(byContender)\n\t\t\tif cause", "if cause",
	},
	{
		"any protected run waits while it holds cells", "crossing", "engine/protect.go",
		"(holdsNothing || p.hasTurn())", "true",
	},
	{
		"the holder of the turn can lose", "three-crossing", "engine/protect.go",
		"(holdsNothing || p.hasTurn())", "holdsNothing",
	},
	{
		"a cancelled contender drops what it was handed", "kept-out-cancelled", "engine/reserve.go",
		"cause == byHandOff ||", "cause == byHandOff && errOf(ctx) == nil ||",
	},
	{
		"only a body that returns lets go", "holder-fails", "engine/run.go",
		"if !over {\n\t\t\ttx.letGo()", "if !over && tx.outcome != blocked {\ntx.letGo()",
	},
	{
		"a context is not checked again", "context-read", "engine/commit.go",
		" && (tx.extras == nil || tx.outsideHolds())", "",
	},
	{
		"a place is taken after the check", "places", "engine/commit.go",
		"for _, p := range places {\n\t\tp.Take()\n\t}\n\tc := tx.staleRead(entries != nil)", "c := tx.staleRead(entries != nil)\nfor _, p := range places {\np.Take()\n}",
	},
	{
		"a fired callback holds back a goroutine", "callback", "engine/callback.go",
		"executor: r.waker.Executor()", "executor: nil",
	},
	{
		"a stopped callback passes nothing on", "callback-executor", "engine/callback.go",
		"w.unlist()\n\t\tw.leaveQueues()", "w.unlist()",
	},
	{
		"a callback that fired in vain is not armed again", "callback-comes-back", "engine/callback.go",
		"if w.state.Load() == signalled {", "if false {",
	},
	{
		"a claim outlasts its call", "watchers", "engine/fairness.go",
		"a.takeClaim().end(false)", "",
	},
	{
		"a claimant does not say that it has a core", "starving", "engine/claim.go",
		"k.noCore.Unlock()", "",
	},
	{
		"a writer waits for all of a claimant's body", "starving-slow", "engine/claim.go",
		"spins >= maxClaimSpins ||", "spins < 0 ||",
	},
	{
		"a waiter does not pass the wake-up on", "wake-cancelled", "engine/waitqueue.go",
		"return q.leadAndUnlock(next) && byPeer", "q.lead(next, next.seen)\nmore = byPeer",
	},
	{
		"a waiter does not look at its alarms after arming", "comes-back-alarm", "engine/waiter.go",
		"if w.rang.Load() {\n\t\tw.ring()\n\t}", "",
	},
	{
		"a waiter does not look after joining", "comes-back", "engine/waitqueue.go",
		"if c.Load() != now {", "if false {",
	},
	{
		"a leader that leaves does not look for the next", "callback-leaves", "engine/waitqueue.go",
		"return q.leadAndUnlock(next) && byPeer",
		"fired := q.lead(next, l.cell.value())\nq.unlock()\nif fired != nil {\nfired.Wake()\n}\nreturn byPeer",
	},
	{
		"a waiter's look ignores the lock", "two-variables", "engine/waitqueue.go",
		"if c.Load() != now {", "if c.value() != now {",
	},
	{
		"a waiter trusts a value that it has taken anew", "overwritten", "engine/waiter.go",
		"if kept {", "if kept || true {",
	},
	{
		"a commit signals only the first group", "two-groups", "engine/waitqueue.go",
		"waker := q.lead(l, now)", "waker := q.lead(l, now)\nif pending != nil {\nnow = pending.seen\n}",
	},
	{
		"a watcher that leaves does not signal the next", "watchers", "engine/waitqueue.go",
		"next != nil && !q.watcherAwake {", "next != nil && false {",
	},
	{
		"a merge loses a group", "groups-merge", "engine/waitqueue.go",
		"members.concatenate(l, other)", "",
	},
	{
		"a member is taken out of its group without a signal", "lasting", "engine/waitqueue.go",
		"members.remove(leader, l)\n\t\tl.waiter.signal()", "members.remove(leader, l)",
	},
	{
		"a cancelled Sync ignores its result", "choice-cancelled", "offer/party.go",
		"if withdrawn {", "if withdrawn || true {",
	},
	{
		"a plain party posts without a commit of the line", "plain-meets-choice", "offer/direct.go",
		"l.posts.Cell().TryQuietly(version, engine.Encode(engine.Decode[int](v)+onePost))", "(version == 0 || v != engine.Value{})",
	},
	{
		"a Sync posts without a commit of the line", "plain-conjunction", "offer/scan.go",
		"l.posts.Set(tx, l.posts.Get(tx)+onePost)", "tx.LookOutside()",
	},
	{
		"a party that a transaction has seen is served directly", "two-partners", "offer/direct.go",
		"if p.custody.CompareAndSwap(open, taken) {", "if p.custody.Load() == exposed || p.custody.CompareAndSwap(open, taken) {",
	},
	{
		"a choice is taken at two lines", "two-plain-partners", "offer/direct.go",
		"if p.custody.CompareAndSwap(open, taken) {", "if p.custody.Load() == open {\np.custody.Store(taken)",
	},
	{
		"a choice posts past a partner that has come meanwhile", "two-plain-choices", "offer/plain.go",
		" && l.dropDecided(l.queues[o.side.opposite()].first) == nil", "",
	},
	{
		"a look does not check the branches that it has passed", "plain-preference", "offer/plain.go",
		"if p.mayBeReady(&p.Branches[j]) {", "if j < 0 {",
	},
	{
		"a party that a transaction has seen starts again as it is", "plain-seen-signal", "offer/plain.go",
		"if len(p.offers) > 0 { //", "if p.dropOffers(); false { //",
	},
	{
		"a cancelled call ignores that it was served", "plain-cancelled", "offer/call.go",
		"!p.decided() {", "!woken {",
	},
	{
		"a cancelled call only leaves the line", "plain-seen-cancelled", "offer/direct.go",
		"p.stage = waiting\n", "if p.fate.Load() != nil {\np.stage = waiting\n}\n",
	},
	{
		"a call joins a poisoned line", "plain-poisoned", "offer/direct.go",
		"l.poison != nil || ", "",
	},
	{
		"a call that a reservation keeps out joins all the same", "plain-reserved", "offer/direct.go",
		"if ok && ", "if !ok && l.posts.Cell().IsReserved() || ok && ",
	},
	{
		"a call that a transaction has seen is reused", "plain-recycled", "offer/call.go",
		"if reusable {", "if reusable || woken {",
	},
	{
		"a run takes a call from after its instant", "plain-opaque", "offer/scan.go",
		"tx.Confirm(l.posts.Cell())", "",
	},
	{
		"a poll trusts a direct look at several branches", "plain-poll", "offer/party.go",
		" && len(p.Branches) == 1 {", " {",
	},
	{
		"a blocked search tells no conjunction", "conjunction-nudged", "offer/solver_completion.go",
		"all.nudge(p.tx)", "",
	},
	{
		"a cancelled member keeps its seat", "barrier-cancelled", "offer/party.go",
		"\t\t\t\t\tp.seal(tx, &retired)", "",
	},
	{
		"a commit that fails leaves its offers linked", "post-fails", "offer/posting.go",
		"(*Party)(p).unlinkOffers(nil)\n\tp.offers = slices.Clone(p.offers)", "",
	},
	{
		"a partner decides a party that is in its select", "select-both-ends", "offer/matcher.go",
		"m.pauser.need(p)", "",
	},
	{
		"a pause does not wait for the owner", "select-polled", "offer/interlock.go",
		"for k.state == selecting {", "for false {",
	},
	{
		"a party that a Go channel has decided stays live", "select-barrier", "offer/interlock.go",
		"engine.Atomically(k.party.retire)", "",
	},
	{
		"a party that is decided selects again", "select-polled", "offer/interlock.go",
		"!= &posted", "== nil",
	},
	{
		"a party that is paused selects again", "select-polled", "offer/interlock.go",
		"paused := k.pauses > 0", "paused := false",
	},
	{
		"the end of a pause tells nobody", "select-clock", "offer/interlock.go",
		"k.pauses == 0 || ", "",
	},
	{
		"a clock moves without pausing its members", "select-clock", "offer/clock.go",
		"m.pauser.need(o.party)", "",
	},
	{
		"a cancelled Sync drops what it has received", "select-cancelled", "offer/party.go",
		"p.selector.stopHelper()\n\t\tp.forgetRun()", "p.selector.forget()\np.forgetRun()",
	},
	{
		"a receive is lost with its run", "select-polled", "offer/party.go",
		"p.Outcome = p.selector.outcome", "p.Outcome, p.selector.outcome = p.selector.outcome, Outcome{}",
	},
	{
		"the take that empties a queue leaves its item open to a put", "queue-emptied", "../tdata/item.go",
		"next == nil || !next.nextDoor", "next != nil && !next.nextDoor",
	},
	{
		"a put trusts a tail that has been taken", "queue-behind", "../tdata/queue.go",
		"last = q.head.Get(tx)\n", "last = tail\n",
	},
	{
		"a swap takes from a full queue", "queue-filled", "../tdata/queue_whole.go",
		"first == nil || first.last != nil", "first == nil",
	},
}

var failureLine = regexp.MustCompile(`.*, under (-schedule=\S+)`)

func TestPlantedBugsAreCaughtAndReplay(t *testing.T) {
	for _, bug := range bugs {
		t.Run(bug.name, func(t *testing.T) {
			t.Parallel()
			binary := buildWith(t, bug.file, bug.right, bug.wrong)
			pick := "-test.run=TestScenarios/^" + bug.scenario + "$"
			found, _ := exec.Command(binary, pick).CombinedOutput()
			failure := failureLine.FindStringSubmatch(string(found))
			require.NotNil(t, failure, "not caught:\n%s", found)
			replayed, _ := exec.Command(binary, pick, failure[1]).CombinedOutput()
			require.Contains(t, string(replayed), failure[0])
		})
	}
}

// buildWith compiles these tests with one change to a file under internal.
func buildWith(t *testing.T, file, right, wrong string) (binary string) {
	original, err := filepath.Abs(filepath.Join("..", "..", file))
	require.NoError(t, err)
	source, err := os.ReadFile(original)
	require.NoError(t, err)
	require.Equal(t, 1, strings.Count(string(source), right), "%s has changed; plant the bug anew", file)

	dir := t.TempDir()
	changed, overlay, binary := filepath.Join(dir, "changed.go"), filepath.Join(dir, "overlay.json"), filepath.Join(dir, "explore.exe")
	mapping, err := json.Marshal(map[string]map[string]string{"Replace": {original: changed}})
	require.NoError(t, err)
	require.NoError(t, os.WriteFile(overlay, mapping, 0o600))
	require.NoError(t, os.WriteFile(changed, []byte(strings.Replace(string(source), right, wrong, 1)), 0o600))
	out, err := exec.Command("go", "test", "-c", "-vet=off", "-tags=stmexplore", "-overlay", overlay, "-o", binary).CombinedOutput()
	require.NoError(t, err, "%s", out)
	return binary
}

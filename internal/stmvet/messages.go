package stmvet

import (
	"fmt"
	"strings"
)

const (
	accumulationAdvice = "accumulates across the runs of a transaction; set it afresh at the start of the body, or return the result with stm.Eval"
	mutationAdvice     = "in place a value that came from Get or the like, which other transactions share and no rollback restores; "
	staleAdvice        = "is assigned on only some paths, so it may keep the value of a run that was thrown away; assign it on every path, or reset it at the start of the body"
	contextAdvice      = "retry.Unless waits for a context's error, so nothing wakes it; use retry.UntilDone, or stm.AtomicallyContext"
	readAdvice         = "does I/O in a transaction, which may run many times; read before the transaction, and let the body use the result"
	ioAdvice           = "does I/O in a transaction, which may run many times; move it to tx.OnCommit, or after the transaction"
	laterAdvice        = "retry.Later blocks only by returning, and this code goes on; write return retry.Later(tx), or use retry.Now"
)

// advice follows an event's What in its message.
var advice = map[kind]string{
	inputOutput: ioAdvice,
	streaming:   ioAdvice,
	sleeping:    "sleeps in a transaction; wait with retry.Until",
	channelUse:  "in a transaction, which may run many times and must not block; use a tdata.Queue, or move it to tx.OnCommit",
	spawning:    "starts a goroutine in a transaction, which may run many times; move it to tx.OnCommit",
	locking:     "locks or waits in a transaction, which can deadlock and is not undone; keep the state in a tvar.Var, or use a tdata.RWLock",
	counting:    "accumulates across the runs of a transaction, and no rollback undoes it; use a tdata.Counter or a tvar.Var, or move it to tx.OnCommit",
	signalling:  "takes effect at once in a transaction, and no rollback undoes it; move it to tx.OnCommit",
	wholeStep:   "is a transaction of its own, inside another; use Get, Set or Modify with tx",
	nesting:     "starts a transaction inside another; use the steps that take tx, or move it to tx.OnCommit",
	losingWrite: "is undone by the retry that always follows, so nobody will see that write; commit it in a transaction of its own, and then wait",
	waiting:     "waits for a condition that no transactional variable holds, so nothing wakes it; keep the state in a tvar.Var, or wait with retry.Until or retry.UntilDone",
	refused:     "panics in a snapshot, which can neither write nor wait; use stm.Atomically, or only look, as Get, TryPeek and All do",
	timing:      "has a deadline that moves with each run, and so never comes; compute it before the transaction",
}

func (e event) message() string {
	text := e.What + " " + advice[e.Kind]
	switch targets := e.Target.targets(); {
	case e.Kind == changing && e.Target.has(stored) && strings.HasPrefix(e.What, "writing"):
		text = e.What + " changes " + mutationAdvice + howToCopy(e.What)
	case e.Kind == changing && e.Target.has(stored):
		text = e.What + " can change " + mutationAdvice + howToCopy(e.What)
	case advice[e.Kind] == ioAdvice && reads.MatchString(e.What):
		text = e.What + " " + readAdvice
	case e.Kind == changing && strings.HasPrefix(e.What, "fmt."):
		text = fmt.Sprintf("%s does I/O, and so %v %s", e.What, targets[0], accumulationAdvice)
	case e.Kind == changing:
		text = fmt.Sprintf("%v %s", targets[0], accumulationAdvice)
	case e.Kind == counting && len(targets) == 1 && targets[0].Root.Name != "":
		text = fmt.Sprintf("with %s, %v %s", e.What, targets[0], advice[counting])
	}
	switch chain := strings.Join(e.Chain, " → "); {
	case chain == "":
		return text
	case e.Where == "":
		return chain + ": " + text
	default:
		return fmt.Sprintf("%s (%s): %s", chain, e.Where, text)
	}
}

func howToCopy(change string) string {
	switch {
	case strings.HasPrefix(change, "big."):
		return "give the result to a new number, as in new(big.Int).Add(x, y), and Set that"
	case inCollections.MatchString(change):
		return "change a copy (slices.Clone, maps.Clone), and Set that"
	}
	return "change a copy of it, and Set that"
}

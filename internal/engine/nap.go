package engine

// nap is prepareSleep and sleep for the commonest wait: a call's first, on a single cell, with
// nothing else that could end it. It returns false, and does nothing, if the wait is any other.
//
// It joins the same queue by the same protocol, and only leaves out the steps that such a wait
// cannot need. Those add up to a fifteenth of a round trip.
func (tx *Tx) nap() bool {
	if len(tx.log.list) != 1 || len(tx.reads.list) != 0 || !tx.isPlain() || tx.hasLargeLogs() {
		return false
	}
	if tx.hasSlept || tx.losses != 0 { // else it has no age, claim or reservation
		return false
	}
	e := &tx.log.list[0]
	if e.version == unread || e.branch != unwritten {
		return false
	}
	c, seen := e.cell, e.value

	s := tx.armSleeper()
	s.ticket = firstTicket()
	s.expect(1)
	s.watch(c, seen)
	l := &s.links[0]
	l.join()
	for c.Load() == seen {
		if s.cond.Wait(); c.value() != seen { // a commit that stores a value has taken effect
			break
		}
		s.armAgain()
	}
	// The log has kept only what the link has. Clearing it now, not before the wait, fetches
	// tx's cache lines along with the link's: after a long queue, all of them have gone cold.
	tx.hasSlept = true
	tx.resetSmall()
	l.leave()
	s.forget()
	return true
}

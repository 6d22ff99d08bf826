package engine

// A checkpoint is where a branch began. It has no place for reads: they decided
// which branch was taken, so they count even if theirs is abandoned.
type checkpoint struct {
	mode                  mode
	branch                uint64
	entries, undos, hooks int
}

func (tx *Tx) enter() checkpoint {
	tx.CheckLive()
	l := &tx.writes
	cp := checkpoint{tx.mode, l.branch, len(l.entries), len(l.undo), len(tx.hooks)}
	l.branches++
	tx.untidy = true
	l.branch = l.branches
	return cp
}

func (tx *Tx) leave(cp checkpoint, keep bool) {
	l := &tx.writes
	l.branch = cp.branch
	switch {
	case !keep:
		l.rollBack(cp.entries, cp.undos)
		tx.hooks = truncated(tx.hooks, cp.hooks)
	case cp.branch == 0: // no open branch is left to undo them
		l.undo = truncated(l.undo, 0)
	}
}

// Branch runs body, and undoes its writes and hooks unless it returns true. It
// reports whether they were kept, and whether body blocked, in which case tx
// may go on. A panic undoes them too, and passes through.
func (tx *Tx) Branch(body func() bool) (kept, didBlock bool) {
	cp := tx.enter()
	defer func() {
		kept = kept && !tx.Unwinding()
		tx.leave(cp, kept)
		if tx.mode == blocked {
			tx.mode, didBlock = cp.mode, true
			absorb(recover())
		}
	}()
	kept = body()
	if tx.mode == conflicted { // body swallowed the unwinding
		panic(unwinding{})
	}
	return kept, false
}

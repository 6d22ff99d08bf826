package engine

import "time"

// reset forgets the last run, and every reference that it logged.
func (tx *Tx) reset() {
	if tx.untidy {
		tx.resetSlow()
	}
	reads, writes := tx.reads, tx.writes.entries
	tx.reads, tx.writes.entries, tx.writes.filter = tx.reads[:0], tx.writes.entries[:0], 0
	for i := range reads {
		reads[i].cell = nil
	}
	for i := range writes {
		writes[i].cell, writes[i].value.ptr = nil, nil
	}
}

func (tx *Tx) resetSlow() {
	l := &tx.writes
	if cap(tx.reads) > maxPooled {
		tx.reads = tx.firstReads[:0]
	}
	if cap(l.entries) > maxPooled {
		l.entries, l.index = tx.firstWrites[:0], nil
	}
	l.truncate(0)
	l.undo, tx.hooks, tx.contexts = emptied(l.undo), emptied(tx.hooks), emptied(tx.contexts)
	tx.extensions, tx.compactAt = 0, firstCompaction
	tx.deadline, tx.culprit, tx.err, tx.untidy = time.Time{}, nil, nil, false
}

// emptied returns s cleared for reuse, or nil if it is too large to keep.
func emptied[T any](s []T) []T {
	if cap(s) > maxPooled {
		return nil
	}
	return truncated(s, 0)
}

// truncated returns s[:n], with no reference left behind its end.
func truncated[T any](s []T, n int) []T {
	var zero T
	for i := len(s) - 1; i >= n; i-- { // clear is a call, and slower for so few
		s[i] = zero
	}
	return s[:n]
}

// grown returns a copy of s with twice the room, and clears s, which may be one
// of a Tx's own arrays. Append would grow a long log in many small steps.
func grown[T any](s []T) []T {
	bigger := append(make([]T, 0, 2*cap(s)), s...)
	clear(s)
	return bigger
}

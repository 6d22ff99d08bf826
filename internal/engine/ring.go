package engine

import "iter"

// A ring is a circular list of links, oldest first, which is known by its first link. A link
// is in two rings at most, and has a pair of neighbours for each.
type ring uint8

const (
	members ring = iota // of a group
	leaders             // the first member of each group in one of a queue's lists
)

type neighbours struct{ prev, next *link }

func (l *link) isIn(r ring) bool { return l.in[r].next != nil }

// insert puts l behind all that are as old, and returns the ring's first link.
func (r ring) insert(first, l *link) *link {
	if first != nil {
		return r.insertSlow(first, l)
	}
	l.in[r] = neighbours{l, l}
	return l
}

// insertSlow searches from both ends, since newcomers belong at the back, and those who wait
// again near the front. A link that belongs deep inside goes last instead. That only delays
// it, since newcomers still go behind it.
func (r ring) insertSlow(first, l *link) *link {
	ticket := l.waiter.ticket
	next, front, back := first, first, first.in[r].prev
	for range maxSearch {
		if front.waiter.ticket > ticket {
			next = front
			break
		}
		if back.waiter.ticket <= ticket {
			next = back.in[r].next
			break
		}
		front, back = front.in[r].next, back.in[r].prev
	}
	r.append(next, l)
	if first.waiter.ticket > ticket {
		return l
	}
	return first
}

// append puts l last whatever its age, and returns the ring's first link.
func (r ring) append(first, l *link) *link {
	l.in[r] = neighbours{l, l}
	if first == nil {
		return l
	}
	r.concatenate(first, l)
	return first
}

// concatenate makes one ring of two, which has all of a's links and then all of b's.
func (r ring) concatenate(a, b *link) {
	lastA, lastB := a.in[r].prev, b.in[r].prev
	lastA.in[r].next, b.in[r].prev = b, lastA
	lastB.in[r].next, a.in[r].prev = a, lastB
}

// remove takes l out, and returns the ring's first link, or nil if it is empty now.
func (r ring) remove(first, l *link) *link {
	prev, next := l.in[r].prev, l.in[r].next
	l.in[r] = neighbours{}
	if next == l {
		return nil
	}
	prev.in[r].next, next.in[r].prev = next, prev
	if first == l {
		return next
	}
	return first
}

// front yields the first links of a ring, up to most.
func (r ring) front(first *link, most int) iter.Seq[*link] {
	return func(yield func(*link) bool) {
		for l := first; l != nil && most > 0 && yield(l); most-- {
			l = l.in[r].next
			if l == first {
				return
			}
		}
	}
}

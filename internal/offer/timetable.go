package offer

// A timeNode is a treap (Seidel and Aragon) of a clock's offers. It only finds a new
// offer's place in the line, in O(log n); everything else walks the line.
type timeNode struct {
	offer          *offer
	earlier, later *timeNode
}

// priority scrambles the offer's number. Unlike chance, that repeats under exploration.
func priority(o *offer) uint64 {
	const golden = 0x9e3779b97f4a7c15
	h := o.number * golden
	return (h ^ h>>32) * golden
}

// addTime adds o, and returns the offer just before it, or nil.
func addTime(at **timeNode, o *offer) (prev *offer) {
	for n := *at; n != nil && priority(n.offer) > priority(o); n = *at {
		at = &n.earlier
		if n.offer.precedes(o) {
			prev, at = n.offer, &n.later
		}
	}
	// The new node goes here, with the old subtree split between its two sides.
	n, added := *at, &timeNode{offer: o}
	earlier, later := &added.earlier, &added.later
	for *at = added; n != nil; {
		if n.offer.precedes(o) {
			prev, *earlier = n.offer, n
			earlier, n = &n.later, n.later
		} else {
			*later = n
			later, n = &n.earlier, n.earlier
		}
	}
	*earlier, *later = nil, nil
	return prev
}

func removeTime(at **timeNode, o *offer) {
	for n := *at; n.offer != o; n = *at {
		at = &n.earlier
		if n.offer.precedes(o) {
			at = &n.later
		}
	}
	*at = mergeTimes((*at).earlier, (*at).later)
}

func mergeTimes(earlier, later *timeNode) *timeNode {
	switch {
	case earlier == nil:
		return later
	case later == nil:
		return earlier
	case priority(earlier.offer) > priority(later.offer):
		earlier.later = mergeTimes(earlier.later, later)
		return earlier
	}
	later.earlier = mergeTimes(earlier, later.earlier)
	return later
}

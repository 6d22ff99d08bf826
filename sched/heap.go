package sched

import "slices"

// A turnHeap gives the highest priority first, and then the lowest order. The
// keys are inline, since container/heap would chase a pointer for each comparison.
type turnHeap[K comparable] []rankedTurn[K]

type rankedTurn[K comparable] struct {
	priority int
	order    uint64
	turn     *Turn[K]
}

func (a *rankedTurn[K]) before(b *rankedTurn[K]) bool {
	return a.priority > b.priority || a.priority == b.priority && a.order < b.order
}

func (h *turnHeap[K]) push(priority int, t *Turn[K]) {
	added := rankedTurn[K]{priority, t.Order, t}
	s := append(*h, added)
	i := len(s) - 1
	for ; i > 0 && added.before(&s[(i-1)/2]); i = (i - 1) / 2 {
		s[i] = s[(i-1)/2]
	}
	s[i], *h = added, s
}

func (h *turnHeap[K]) pop() *Turn[K] {
	s, n := *h, len(*h)-1
	top, moved := s[0].turn, s[n]
	i := 0
	for child := 1; child < n; i, child = child, 2*child+1 {
		if child+1 < n && s[child+1].before(&s[child]) {
			child++
		}
		if !s[child].before(&moved) {
			break
		}
		s[i] = s[child]
	}
	s[i] = moved
	s[n].turn, *h = nil, s[:n]
	if cap(s) > smallMap && n < cap(s)/8 {
		*h = slices.Clone(s[:n])
	}
	return top
}

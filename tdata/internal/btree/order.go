package btree

import "cmp"

// An Order sorts the keys of a tree. It has the whole search of a node as a
// method, so that the search of [Natural] makes no call for a comparison.
type Order[K, V any] interface {
	Compare(a, b K) int
	// upTo counts the entries whose keys are not above k.
	upTo(s *entries[K, V], k K) int
}

var _, _ Order[int, int] = Natural[int, int]{}, Func[int, int](nil)

// Natural is the order of [cmp.Compare].
type Natural[K cmp.Ordered, V any] struct{}

// Compare is [cmp.Compare].
func (Natural[K, V]) Compare(a, b K) int { return cmp.Compare(a, b) }

// upTo spells its loops out, since a look-up is little else, and sort.Search would make a call a step.
func (Natural[K, V]) upTo(s *entries[K, V], k K) int {
	lo, hi := 0, s.len()
	if s.boxed != nil {
		for boxed := *s.boxed; lo < hi; {
			if mid := (lo + hi) >> 1; cmp.Less(k, boxed[mid].Key) {
				hi = mid
			} else {
				lo = mid + 1
			}
		}
		return lo
	}
	for inline := s.inline; lo < hi; {
		if mid := (lo + hi) >> 1; cmp.Less(k, inline[mid].Key) {
			hi = mid
		} else {
			lo = mid + 1
		}
	}
	return lo
}

// Func is the order of a comparison function.
type Func[K, V any] func(a, b K) int

// Compare calls f.
func (f Func[K, V]) Compare(a, b K) int { return f(a, b) }

func (f Func[K, V]) upTo(s *entries[K, V], k K) int {
	lo, hi := 0, s.len()
	for lo < hi {
		mid := (lo + hi) >> 1
		if f(k, s.at(mid).Key) < 0 {
			hi = mid
		} else {
			lo = mid + 1
		}
	}
	return lo
}

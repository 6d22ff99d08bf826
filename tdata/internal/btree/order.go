package btree

import (
	"cmp"
	"reflect"
)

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

func (Natural[K, V]) upTo(s *entries[K, V], k K) int {
	switch isString := reflect.TypeFor[K]().Kind() == reflect.String; {
	case isString && s.boxed != nil:
		return stringsUpTo(s.boxed.keys, k)
	case isString:
		return stringsUpTo(s.inline, k)
	case s.boxed != nil:
		return numbersUpTo(s.boxed.keys, k)
	default:
		return numbersUpTo(s.inline, k)
	}
}

// stringsUpTo spells bisection out, since a look-up is little else, and sort.Search would make a call a step.
func stringsUpTo[K cmp.Ordered, V any](list []Entry[K, V], k K) int {
	lo, hi := 0, len(list)
	for lo < hi {
		if mid := (lo + hi) >> 1; cmp.Less(k, list[mid].Key) {
			hi = mid
		} else {
			lo = mid + 1
		}
	}
	return lo
}

// numbersUpTo is upTo for keys that are cheap to compare. It counts whole blocks, and then the
// entries of the next block. That takes more comparisons than bisection, but none decides a
// branch, and the loads of the first loop do not wait for each other's cache misses.
func numbersUpTo[K cmp.Ordered, V any](list []Entry[K, V], k K) int {
	const block = 4 // a cache line, if an entry has 16 bytes
	blocks := 0
	for last := uint(block - 1); last < uint(len(list)); last += block {
		blocks += oneIf[K](!cmp.Less(k, list[last].Key))
	}
	n := blocks * block
	rest := list[n:min(n+block-1, len(list))]
	for i := range rest {
		n += oneIf[K](!cmp.Less(k, rest[i].Key))
	}
	return n
}

// oneIf compiles without a branch. It is generic only so that it inlines in the
// package that instantiates a tree, which may not have the body of a plain function.
func oneIf[_ any](b bool) int {
	if b {
		return 1
	}
	return 0
}

// Func is the order of a comparison function.
type Func[K, V any] func(a, b K) int

// Compare calls f.
func (f Func[K, V]) Compare(a, b K) int { return f(a, b) }

func (f Func[K, V]) upTo(s *entries[K, V], k K) int {
	lo, hi := 0, s.len()
	for lo < hi {
		mid := (lo + hi) >> 1
		if f(k, s.key(mid)) < 0 {
			hi = mid
		} else {
			lo = mid + 1
		}
	}
	return lo
}

package btree

import (
	"cmp"
	"reflect"
	"slices"
)

// An Entry is a key and its value.
type Entry[K, V any] struct {
	Value V // first, since a last field of size zero would be padded
	Key   K
}

// defaultMaxInline admits two strings and a pointer, as in an index of a table.
const defaultMaxInline = 40

// entries is an immutable list. All the lists of a tree use the same one of the two fields.
type entries[K, V any] struct {
	inline []Entry[K, V]
	boxed  []*Entry[K, V]
}

func single[K, V any](o Options, k K, v V) entries[K, V] {
	if reflect.TypeFor[Entry[K, V]]().Size() > uintptr(cmp.Or(o.MaxInline, defaultMaxInline)) {
		return entries[K, V]{boxed: []*Entry[K, V]{{v, k}}}
	}
	return entries[K, V]{inline: []Entry[K, V]{{v, k}}}
}

func (s *entries[K, V]) len() int { return len(s.inline) + len(s.boxed) }

func (s *entries[K, V]) at(i int) *Entry[K, V] {
	if s.boxed != nil {
		return s.boxed[i]
	}
	return &s.inline[i]
}

// with returns a copy that has one new entry in place of those in [from, to).
func (s *entries[K, V]) with(from, to int, k K, v V) entries[K, V] {
	if s.boxed != nil {
		return entries[K, V]{boxed: spliced(s.boxed, from, to, &Entry[K, V]{v, k})}
	}
	return entries[K, V]{inline: spliced(s.inline, from, to, Entry[K, V]{v, k})}
}

func (s *entries[K, V]) without(i int) entries[K, V] {
	if s.boxed != nil {
		return entries[K, V]{boxed: removed(s.boxed, i)}
	}
	return entries[K, V]{inline: removed(s.inline, i)}
}

// part copies the entries in [from, to). A slice of the same array would keep the others alive.
func (s *entries[K, V]) part(from, to int) entries[K, V] {
	if s.boxed != nil {
		return entries[K, V]{boxed: slices.Clone(s.boxed[from:to])}
	}
	return entries[K, V]{inline: slices.Clone(s.inline[from:to])}
}

func (s *entries[K, V]) followedBy(next *entries[K, V]) entries[K, V] {
	if s.boxed != nil {
		return entries[K, V]{boxed: slices.Concat(s.boxed, next.boxed)}
	}
	return entries[K, V]{inline: slices.Concat(s.inline, next.inline)}
}

// spliced returns a copy of s with x in place of s[from:to].
func spliced[T any](s []T, from, to int, x T) []T {
	c := make([]T, len(s)-(to-from)+1)
	copy(c, s[:from])
	c[from] = x
	copy(c[from+1:], s[to:])
	return c
}

// removed returns a copy of s that lacks s[i]. It is never nil.
func removed[T any](s []T, i int) []T {
	c := make([]T, len(s)-1)
	copy(c, s[:i])
	copy(c[i:], s[i+1:])
	return c
}

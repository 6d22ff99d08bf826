package btree

import (
	"cmp"
	"reflect"
)

// An Entry is a key and its value.
type Entry[K, V any] struct {
	Value V // first, since a last field of size zero would be padded
	Key   K
}

// defaultMaxInline admits two strings and a pointer, as in an index of a table.
const defaultMaxInline = 40

// entries is an immutable list. All the lists of a tree use the same one of the two fields.
//
// The functions that make a list return it in a new leaf, since the two share an allocation.
type entries[K, V any] struct {
	inline []Entry[K, V]
	boxed  *[]*Entry[K, V] // a pointer, to take less room in a leaf that does not use it
}

func single[K, V any](o Options, k K, v V) *node[K, V] {
	if reflect.TypeFor[Entry[K, V]]().Size() > uintptr(cmp.Or(o.MaxInline, defaultMaxInline)) {
		return boxedLeaf(nil, &Entry[K, V]{v, k}, nil)
	}
	return inlineLeaf(nil, &Entry[K, V]{v, k}, nil)
}

func (s *entries[K, V]) len() int {
	if s.boxed != nil {
		return len(*s.boxed)
	}
	return len(s.inline)
}

func (s *entries[K, V]) at(i int) *Entry[K, V] {
	if s.boxed != nil {
		return (*s.boxed)[i]
	}
	return &s.inline[i]
}

// with returns a copy that has one new entry in place of those in [from, to).
func (s *entries[K, V]) with(from, to int, k K, v V) *node[K, V] {
	if s.boxed != nil {
		return boxedLeaf((*s.boxed)[:from], &Entry[K, V]{v, k}, (*s.boxed)[to:])
	}
	return inlineLeaf(s.inline[:from], &Entry[K, V]{v, k}, s.inline[to:])
}

func (s *entries[K, V]) without(i int) *node[K, V] {
	if s.boxed != nil {
		return boxedLeaf((*s.boxed)[:i], nil, (*s.boxed)[i+1:])
	}
	return inlineLeaf(s.inline[:i], nil, s.inline[i+1:])
}

// part copies the entries in [from, to). A slice of the same array would keep the others alive.
func (s *entries[K, V]) part(from, to int) *node[K, V] {
	if s.boxed != nil {
		return boxedLeaf((*s.boxed)[from:to], nil, nil)
	}
	return inlineLeaf(s.inline[from:to], nil, nil)
}

// followedBy returns the entries of s, then between unless it is nil, and then those of next.
func (s *entries[K, V]) followedBy(between *Entry[K, V], next *entries[K, V]) *node[K, V] {
	if s.boxed != nil {
		return boxedLeaf(*s.boxed, between, *next.boxed)
	}
	return inlineLeaf(s.inline, between, next.inline)
}

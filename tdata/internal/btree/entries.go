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
	boxed  *boxes[K, V]
}

func single[K, V any](o Options, k K, v V) *node[K, V] {
	if reflect.TypeFor[Entry[K, V]]().Size() > uintptr(cmp.Or(o.MaxInline, defaultMaxInline)) {
		return singleBox(&Entry[K, V]{v, k})
	}
	return inlineLeaf(nil, &Entry[K, V]{v, k}, nil)
}

func (s *entries[K, V]) len() int {
	if s.boxed != nil {
		return len(s.boxed.list)
	}
	return len(s.inline)
}

func (s *entries[K, V]) at(i int) *Entry[K, V] {
	if s.boxed != nil {
		return s.boxed.list[i]
	}
	return &s.inline[i]
}

// key returns the key of entry i, if possible without following a pointer to the entry.
func (s *entries[K, V]) key(i int) K {
	if s.boxed != nil && s.boxed.keys != nil {
		return s.boxed.keys[i].Key
	}
	return s.at(i).Key
}

// with returns a copy that has one new entry in place of those in [from, to).
func (s *entries[K, V]) with(from, to int, k K, v V) *node[K, V] {
	if b := s.boxed; b != nil {
		return joinBoxes(b.part(0, from), &Entry[K, V]{v, k}, b.part(to, s.len()))
	}
	return inlineLeaf(s.inline[:from], &Entry[K, V]{v, k}, s.inline[to:])
}

// withValue returns a copy in which entry i has another value.
func (s *entries[K, V]) withValue(i int, v *V) *node[K, V] {
	if b := s.boxed; b != nil {
		e := new(Entry[K, V])
		e.Key = s.key(i)
		e.Value = *v
		return boxedLeaf(b.list[:i], e, b.list[i+1:], b.keys)
	}
	n := inlineLeaf(s.inline, nil, nil)
	n.inline[i].Value = *v
	return n
}

func (s *entries[K, V]) without(i int) *node[K, V] {
	if b := s.boxed; b != nil {
		return joinBoxes(b.part(0, i), nil, b.part(i+1, s.len()))
	}
	return inlineLeaf(s.inline[:i], nil, s.inline[i+1:])
}

// part copies the entries in [from, to). A slice of the same array would keep the others alive.
func (s *entries[K, V]) part(from, to int) *node[K, V] {
	if s.boxed != nil {
		return joinBoxes(s.boxed.part(from, to), nil, boxes[K, V]{})
	}
	return inlineLeaf(s.inline[from:to], nil, nil)
}

// followedBy returns the entries of s, then between unless it is nil, and then those of next.
func (s *entries[K, V]) followedBy(between *Entry[K, V], next *entries[K, V]) *node[K, V] {
	if s.boxed != nil {
		return joinBoxes(*s.boxed, between, *next.boxed)
	}
	return inlineLeaf(s.inline, between, next.inline)
}

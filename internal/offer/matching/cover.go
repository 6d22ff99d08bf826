// Package matching finds matchings in general graphs, for the solver of package offer.
package matching

import "iter"

// A Vertex is part of a graph in which a matching is sought.
type Vertex[T any] struct {
	Item     T
	Mate     *Vertex[T]
	Optional bool // it may be left without a mate
}

// Cover finds root a mate, and may change those of others, but takes none from a vertex
// that is not optional. If there is no way, it returns the vertices that are stuck:
// only a new neighbour for one of them can help.
//
// It is Edmonds' search for an augmenting path, in which a path may also end by
// freeing an optional vertex. The simpler search for bipartite graphs would miss
// matchings: a party that offers to send or to receive can close a cycle of odd length.
func Cover[T any](root *Vertex[T], neighbours func(*Vertex[T]) iter.Seq[*Vertex[T]]) (stuck []*Vertex[T]) {
	for range neighbours(root) {
		return growTree(root, neighbours)
	}
	return []*Vertex[T]{root} // the usual case, which needs no tree
}

func growTree[T any](root *Vertex[T], neighbours func(*Vertex[T]) iter.Seq[*Vertex[T]]) (stuck []*Vertex[T]) {
	t := tree[T]{from: map[*Vertex[T]]*Vertex[T]{}, bases: map[*Vertex[T]]*Vertex[T]{}}
	t.addOuter(root)
	for i := 0; i < len(t.outer); i++ { //nolint:intrange // the list grows
		v := t.outer[i]
		if v.Optional {
			t.flip(v.Mate)
			v.Mate = nil
			return nil
		}
		for w := range neighbours(v) {
			switch {
			case t.bases[w] != nil:
				t.contract(v, w)
			case t.from[w] != nil:
			case w.Mate == nil:
				t.from[w] = v
				t.flip(w)
				return nil
			default:
				t.from[w] = v
				t.addOuter(w.Mate)
			}
		}
	}
	return t.outer
}

// A tree holds paths from the root whose edges are by turns outside and inside the
// matching. An outer vertex ends such a path of even length. The way back from it is
// to its mate, from there by from, and so on.
type tree[T any] struct {
	outer []*Vertex[T]
	from  map[*Vertex[T]]*Vertex[T]
	// bases has, for each outer vertex, where the way to the root leaves its blossom.
	// A blossom is a cycle of odd length, and counts as one vertex.
	bases map[*Vertex[T]]*Vertex[T]
}

func (t *tree[T]) addOuter(v *Vertex[T]) { t.outer, t.bases[v] = append(t.outer, v), v }

// flip swaps the edges inside and outside the matching, from w back to the root.
func (t *tree[T]) flip(w *Vertex[T]) {
	for w != nil {
		v := t.from[w]
		next := v.Mate
		v.Mate, w.Mate, w = w, v, next
	}
}

// contract makes a blossom of the cycle that an edge between outer vertices closes. All
// its vertices become outer, since one way round it or the other is of even length.
func (t *tree[T]) contract(v, w *Vertex[T]) {
	if t.bases[v] == t.bases[w] {
		return
	}
	base, merged := t.commonBase(v, w), map[*Vertex[T]]bool{}
	for _, edge := range [...][2]*Vertex[T]{{v, w}, {w, v}} {
		for at, across := edge[0], edge[1]; t.bases[at] != base; at, across = t.from[at.Mate], at.Mate {
			if t.bases[at.Mate] == nil {
				t.addOuter(at.Mate)
			}
			t.from[at], merged[t.bases[at]], merged[t.bases[at.Mate]] = across, true, true
		}
	}
	for _, u := range t.outer {
		if merged[t.bases[u]] {
			t.bases[u] = base
		}
	}
}

// commonBase returns where the ways back from two outer vertices meet.
func (t *tree[T]) commonBase(v, w *Vertex[T]) *Vertex[T] {
	above := func(base *Vertex[T]) *Vertex[T] { return t.bases[t.from[base.Mate]] } // nil for the root
	passed := map[*Vertex[T]]bool{}
	for base := t.bases[v]; base != nil; base = above(base) {
		passed[base] = true
	}
	base := t.bases[w]
	for !passed[base] {
		base = above(base)
	}
	return base
}

package matching

import (
	"iter"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"
)

type graph struct {
	vertices []*Vertex[int]
	edges    map[[2]int]bool
}

func randomGraph(r *rand.Rand) graph {
	g, density := graph{edges: map[[2]int]bool{}}, 2+r.IntN(3)
	for i := range 2 + r.IntN(11) {
		g.vertices = append(g.vertices, &Vertex[int]{Item: i, Optional: r.IntN(5) == 0})
		for j := range i {
			joined := r.IntN(density) == 0
			g.edges[[2]int{i, j}], g.edges[[2]int{j, i}] = joined, joined
		}
	}
	return g
}

func (g graph) neighbours(v *Vertex[int]) iter.Seq[*Vertex[int]] {
	return slices.Values(slices.DeleteFunc(slices.Clone(g.vertices), func(w *Vertex[int]) bool { return !g.edges[[2]int{v.Item, w.Item}] }))
}

// canCover tries every matching of the vertices from the ith on, less those in taken.
func (g graph) canCover(i int, taken uint) bool {
	if i == len(g.vertices) {
		return true
	}
	if taken&(1<<i) != 0 || g.vertices[i].Optional {
		return g.canCover(i+1, taken)
	}
	for w := range g.neighbours(g.vertices[i]) {
		if taken&(1<<w.Item) == 0 && g.canCover(i+1, taken|1<<i|1<<w.Item) {
			return true
		}
	}
	return false
}

func TestCoverAgreesWithBruteForce(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 2))
	for range 5000 {
		g := randomGraph(r)
		stuck := slices.ContainsFunc(g.vertices, func(v *Vertex[int]) bool {
			return !v.Optional && v.Mate == nil && Cover(v, g.neighbours) != nil
		})
		require.Equal(t, g.canCover(0, 0), !stuck, "%v", g.edges)
		for _, v := range g.vertices {
			if v.Mate == nil {
				require.True(t, v.Optional || stuck)
			} else {
				require.True(t, v.Mate.Mate == v && g.edges[[2]int{v.Item, v.Mate.Item}])
			}
		}
	}
}

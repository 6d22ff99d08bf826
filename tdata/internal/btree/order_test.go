package btree

import (
	"cmp"
	"fmt"
	"math"
	"testing"

	"github.com/stretchr/testify/require"
)

// searchEverySize looks for each key in nodes of each size, which hold every second one.
func searchEverySize[K cmp.Ordered](t *testing.T, key func(int) K) {
	for _, form := range []Options{{}, {MaxInline: 1}} {
		n := single(form, key(0), 0)
		for size := 1; size < 2*defaultMaxChildren; size++ {
			for i := range 2*size + 1 {
				want := min(i/2+1, size)
				require.Equal(t, want, Natural[K, int]{}.upTo(&n.entries, key(i)))
				require.Equal(t, want, Func[K, int](cmp.Compare[K]).upTo(&n.entries, key(i)))
			}
			require.Zero(t, Natural[K, int]{}.upTo(&n.without(0).entries, key(1)))
			n = n.with(size, size, key(2*size), 0)
		}
	}
}

func TestASearchFindsEveryPlaceInANodeOfEverySize(t *testing.T) {
	searchEverySize(t, func(i int) int { return i - 9 })
	searchEverySize(t, func(i int) string { return fmt.Sprintf("%03d", i) })
	searchEverySize(t, func(i int) float64 { return math.Sqrt(float64(i - 1)) }) // from NaN
}

package seats

import (
	"sync"
	"testing"

	"github.com/tandem/tandem/stmtest"
	"github.com/tandem/tandem/tvar"
)

func buy(free *tvar.Var[int]) {
	if free.Load() > 0 {
		free.Update(func(n int) int { return n - 1 })
	}
}

func TestLastSeat(t *testing.T) {
	stmtest.Run(t, func(t testing.TB) {
		free := tvar.New(1)
		var wg sync.WaitGroup
		wg.Go(func() { buy(free) })
		wg.Go(func() { buy(free) })
		wg.Wait()
		if free.Load() < 0 {
			t.Error("the seat was sold twice")
		}
	})
}

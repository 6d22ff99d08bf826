package tdata

import (
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tandem/tandem/stm"
)

// A bubble's timers are never late. So this test holds the line up with a ticket of its
// own, which to those behind it is the same.
func TestTokensThatFallDueWhileTheLineIsLateAreNotLost(t *testing.T) {
	for _, setsRate := range []bool{false, true} {
		synctest.Test(t, func(t *testing.T) {
			l := NewLimiter(time.Millisecond, 1)
			var served atomic.Int64
			call := func(callers int) {
				for range callers {
					go func() {
						if l.AcquireContext(t.Context(), 1) == nil {
							served.Add(1)
						}
					}()
				}
				synctest.Wait()
			}
			beLate := func(callers int, late time.Duration) {
				ticket := stm.Eval(l.line.join)
				call(callers)
				time.Sleep(late)
				if setsRate {
					stm.Atomically(func(tx *stm.Tx) { l.SetRate(tx, 1000, time.Second) })
				}
				stm.Atomically(func(tx *stm.Tx) { l.line.leave(tx, ticket) })
				synctest.Wait()
			}

			time.Sleep(time.Hour) // with nobody in line, which earns only the burst
			call(1)
			beLate(199, 50*time.Millisecond)
			require.EqualValues(t, 1+50, served.Load())
			time.Sleep(149 * time.Millisecond)
			synctest.Wait()
			require.EqualValues(t, 200, served.Load())

			beLate(5, time.Second)
			require.EqualValues(t, 205, served.Load())
			assert.Equal(t, 1, stm.Eval(l.Available))
			call(10)
			assert.EqualValues(t, 206, served.Load(), "newcomers got what fell due before they came")
		})
	}
}

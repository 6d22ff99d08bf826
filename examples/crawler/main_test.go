package main

import (
	"context"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
)

func Example() {
	main()
	// Output:
	// /
	// /docs
	// /blog
	// /about
	// /docs/guide
	// /docs/api/stm
}

func TestFetchesKeepToTheSlotsAndTheRateUntilCancelled(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		ctx, cancel := context.WithTimeout(t.Context(), 25*time.Second)
		defer cancel()
		start, seconds := time.Now(), make(chan time.Duration, 10)
		err := crawl(ctx, "/", 2, time.Second, func(url string) []string {
			seconds <- time.Since(start) / time.Second
			time.Sleep(10 * time.Second)
			return site[url]
		})
		assert.ErrorIs(t, err, context.DeadlineExceeded)
		assert.Len(t, seconds, 5)
		for _, want := range []time.Duration{0, 10, 11, 20, 21} {
			assert.Equal(t, want, <-seconds)
		}
	})
}

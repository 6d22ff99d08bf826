package main

import (
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
)

func Example() {
	main()
	// Output: meals: [100 100 100 100 100]
}

func TestNeighboursNeverEatAtOnce(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var forks [5]sync.Mutex
		assert.NoError(t, dine(t.Context(), len(forks), 50, func(seat int) {
			for _, fork := range []*sync.Mutex{&forks[seat], &forks[(seat+1)%len(forks)]} {
				if assert.True(t, fork.TryLock()) {
					defer fork.Unlock()
				}
			}
			time.Sleep(time.Second)
		}))
	})
}

package main

import (
	"crypto/sha256"
	"io"
	"math/rand/v2"
	"sync"

	"github.com/tandem/tandem/stmprof"
)

// live stands in for a running service. Two goroutines use the locked cache and then
// its twin, and it writes the page that the service's profiler would serve.
func live(page io.Writer, lookUpsEach int) error {
	const keys = 1024
	profiler, err := stmprof.Start(stmprof.Options{Locks: true})
	if err != nil {
		return err
	}
	defer profiler.Stop()
	document := make([]byte, 16<<10)
	compute := func() { sha256.Sum256(document) }
	for _, c := range []cache{newLocked(keys), newTwin(keys)} {
		var clients sync.WaitGroup
		for range 2 {
			clients.Go(func() {
				for i := range lookUpsEach {
					c.get(rand.IntN(keys), i%2 == 0, compute)
				}
			})
		}
		clients.Wait()
	}
	return profiler.WriteText(page)
}

package workloads

import (
	"sync"

	"github.com/tandem/tandem/stm"
)

// A guard runs an operation atomically. Under a lock, tx is nil.
type guard func(operation func(tx *stm.Tx))

// unguarded is the guard for state that nobody shares yet.
func unguarded(operation func(*stm.Tx)) { operation(nil) }

// bothGuards returns an application under STM and under one coarse lock.
func bothGuards(setup func(p Params, g guard, transactional bool) Trial) []Approach {
	return []Approach{
		{Name: "stm", Setup: func(p Params) Trial { return setup(p, stm.Atomically, true) }},
		{Name: "one mutex", Setup: func(p Params) Trial {
			var mu sync.Mutex
			return setup(p, func(operation func(*stm.Tx)) { mu.Lock(); operation(nil); mu.Unlock() }, false)
		}},
	}
}

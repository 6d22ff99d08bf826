package workloads

import (
	"context"
	"fmt"
	"sync"
	"time"

	"github.com/tandem/tandem/bench/internal/settings"
	"github.com/tandem/tandem/retry"
	"github.com/tandem/tandem/stm"
	"github.com/tandem/tandem/tdata"
)

// watchedWorkloads ask what a waiter whose condition stays false costs the writers,
// on a machine whose cores are busy.
func watchedWorkloads() []Workload {
	return []Workload{watchedBy(1, 2), watchedBy(3, 4)}
}

// watchedBy has target as the most that a write may cost, over its cost with no watcher.
func watchedBy(watchers int, target float64) Workload {
	return Workload{
		Name:     fmt.Sprint("watched-by-", watchers),
		About:    fmt.Sprintf("insert or delete a key, while %d goroutines compute and %d more watch the map's length", computers, watchers),
		Question: "What do watchers whose condition stays false cost a writer, on busy cores?",
		Params:   Params{Goroutines: 1}, Axes: []Axis{settings.Goroutines}, Target: target, Scaling: true, Focus: OnLoad, Family: "watched",
		Approaches: []Approach{
			{Name: "stm", Setup: watching(watchers, stmWatchedMap)}, {Name: "stm unwatched", Setup: watching(0, stmWatchedMap)},
			{Name: "Cond", Setup: watching(watchers, condWatchedMap)}, {Name: "Cond unwatched", Setup: watching(0, condWatchedMap)},
		},
	}
}

const (
	computers = 4
	// keysEach is how many keys a writer inserts before it deletes them again, so that
	// a faster writer does not pay for a larger map.
	keysEach = 4096
)

type watchedMap struct {
	write  func(key int, insert bool)
	length func() int
	watch  func(ctx context.Context) // waits for a negative length, until ctx is done
}

func watching(watchers int, open func() watchedMap) func(Params) Trial {
	return func(p Params) Trial {
		l, m := newLoad(), open()
		ctx, cancel := context.WithCancel(context.Background())
		for range watchers {
			l.spawn(func() { m.watch(ctx) })
		}
		for id := range computers {
			l.repeat(NewWorker(id, Params{Work: 100 * time.Microsecond}).Work)
		}
		for id := range p.Goroutines {
			l.count(func(done int) bool {
				if l.stopped.Load() {
					return false
				}
				m.write(id*keysEach+done%keysEach, done/keysEach%2 == 0)
				return true
			})
		}
		return l.trial(cancel, func() error {
			want := 0
			for _, writer := range l.counters {
				step := int(writer.done.Load() % (2 * keysEach))
				want += min(step, 2*keysEach-step)
			}
			return expect("the number of keys", m.length(), want)
		})
	}
}

func stmWatchedMap() watchedMap {
	m := new(tdata.Map[int, int])
	return watchedMap{
		write: func(key int, insert bool) {
			stm.Atomically(func(tx *stm.Tx) {
				if insert {
					m.Set(tx, key, key)
				} else {
					m.Delete(tx, key)
				}
			})
		},
		length: func() int { return stm.Eval(m.Len) },
		watch: func(ctx context.Context) {
			_ = stm.AtomicallyContext(ctx, func(tx *stm.Tx) error { retry.Unless(tx, m.Len(tx) < 0); return nil }) // it ends only by ctx
		},
	}
}

func condWatchedMap() watchedMap {
	var mu sync.Mutex
	m, changed := map[int]int{}, sync.NewCond(&mu)
	return watchedMap{
		write: func(key int, insert bool) {
			mu.Lock()
			if insert {
				m[key] = key
			} else {
				delete(m, key)
			}
			mu.Unlock()
			changed.Broadcast()
		},
		length: func() int {
			mu.Lock()
			defer mu.Unlock()
			return len(m)
		},
		watch: func(ctx context.Context) {
			context.AfterFunc(ctx, func() {
				mu.Lock() // so that the watcher is not between its test and its Wait
				defer mu.Unlock()
				changed.Broadcast()
			})
			mu.Lock()
			defer mu.Unlock()
			for ctx.Err() == nil {
				changed.Wait()
			}
		},
	}
}

package workloads

import (
	"context"
	"encoding/binary"
	"errors"
	"os"
	"runtime"
	"sync"
	"sync/atomic"

	"github.com/tandem/tandem/bench/internal/settings"
	"github.com/tandem/tandem/sched"
	"github.com/tandem/tandem/sevent"
	"github.com/tandem/tandem/stm"
	"github.com/tandem/tandem/tdata"
)

// filesWorkload follows the disk benchmark of Li and Zdancewic, except that the file is
// small enough for the page cache. So it prices the waiting, and not the disk.
func filesWorkload() Workload {
	return Workload{
		Name: "files", About: "4,096 random reads of 4 KB from a cached file, by readers whose number is variables", Crowded: true,
		Params: Params{Variables: 64}, Axes: []Axis{settings.Variables},
		Approaches: []Approach{{Name: "fibers", Setup: readingFile(byFibers)}, {Name: "goroutines", Setup: readingFile(byGoroutines)}},
	}
}

const (
	pageSize    = 4096
	filePages   = 1024
	readsAtOnce = 4096
)

// A readerPool starts so many readers, who share the pages that are asked for.
type readerPool func(readers int, read func(page int)) (ask func(pages []int), stop func())

func readingFile(open readerPool) func(Params) Trial {
	return func(p Params) Trial {
		file := numberedFile()
		buffers := sync.Pool{New: func() any { return new([pageSize]byte) }}
		var outstanding sync.WaitGroup
		var right atomic.Int64 // the reads that got their page; all readers count them
		ask, stop := open(max(1, p.Variables), func(page int) {
			buffer := buffers.Get().(*[pageSize]byte)
			if _, err := file.ReadAt(buffer[:], int64(page)*pageSize); err == nil && int(binary.BigEndian.Uint32(buffer[:])) == page {
				right.Add(1)
			}
			buffers.Put(buffer)
			outstanding.Done()
		})
		pages := make([]int, readsAtOnce)
		return Trial{
			Run: func(w *Worker, n int) {
				for range n {
					for i := range pages {
						pages[i] = w.below(filePages)
					}
					outstanding.Add(len(pages))
					ask(pages)
					outstanding.Wait()
				}
			},
			Check: func(ops int) error {
				stop()
				defer func() { _ = os.Remove(file.Name()) }()
				return errors.Join(file.Close(), expect("the number of right reads", int(right.Load()), ops*readsAtOnce))
			},
		}
	}
}

// numberedFile returns a file in which each page begins with its number.
func numberedFile() *os.File {
	file, err := os.CreateTemp("", "stmbench")
	must(err)
	_ = os.Remove(file.Name()) // where an open file can be removed, an interrupt then leaves none
	data := make([]byte, filePages*pageSize)
	for page := range filePages {
		binary.BigEndian.PutUint32(data[page*pageSize:], uint32(page))
	}
	_, err = file.Write(data)
	must(err)
	return file
}

func byFibers(readers int, read func(int)) (func([]int), func()) {
	e, ctx := sched.New(sched.Options[int]{MaxBlocking: 4 * runtime.GOMAXPROCS(0)}), context.Background()
	var asked tdata.Queue[int]
	var started sync.WaitGroup
	next := sevent.Atomic(asked.Take)
	started.Add(readers)
	for color := range readers {
		must(e.Go(color, 0, func(f *sched.Fiber) {
			started.Done()
			for page, err := sched.Await(ctx, f, next); err == nil; page, err = sched.Await(ctx, f, next) {
				f.Block(func() { read(page) })
			}
		}))
	}
	started.Wait()
	return func(pages []int) {
		stm.Atomically(func(tx *stm.Tx) {
			for _, page := range pages {
				asked.TryPut(tx, page)
			}
		})
	}, func() { must(e.Shutdown(ctx)) }
}

func byGoroutines(readers int, read func(int)) (func([]int), func()) {
	asked := make(chan int, readsAtOnce)
	var running sync.WaitGroup
	for range readers {
		running.Go(func() {
			for page := range asked {
				read(page)
			}
		})
	}
	return func(pages []int) {
		for _, page := range pages {
			asked <- page
		}
	}, func() { close(asked); running.Wait() }
}

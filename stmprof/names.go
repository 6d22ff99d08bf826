package stmprof

import (
	"reflect"
	"runtime"
	"slices"
	"sync"
	"weak"

	"github.com/tandem/tandem/internal/engine"
)

// A region is the memory of something that has a name. Addresses are only
// compared, and are stable because what a weak pointer points to does not move.
type region struct {
	name       string
	start, end uintptr
	alive      func() bool // if not, the memory may be something else's by now
}

// blockSize is the span of addresses under one key of the index.
const blockSize = 1024

var names struct {
	sync.RWMutex
	blocks map[uintptr][]*region // the regions that overlap each block, oldest first
}

// Name gives a name to the variables in *v, which may be a tvar.Var, a queue, a
// channel, or a struct of one's own with any of those in it. If several names
// cover a variable, the last that was given counts.
//
// It does not reach through pointers, so the entries of a map are known by where
// they are used. The name lasts as long as *v, for every profiler.
func Name[T any](v *T, name string) {
	if v == nil {
		panic("stmprof: nil pointer; pass Name the address of what to name")
	}
	if reflect.TypeFor[T]().Size() == 0 {
		return // it holds no variable, and its cleanup might never run
	}
	start, pointer := reflect.ValueOf(v).Pointer(), weak.Make(v)
	r := &region{name, start, start + reflect.TypeFor[T]().Size(), func() bool { return pointer.Value() != nil }}
	r.edit(func(regions []*region) []*region { return append(regions, r) })
	runtime.AddCleanup(v, (*region).forget, r)
}

func (r *region) forget() {
	r.edit(func(regions []*region) []*region {
		return slices.DeleteFunc(regions, func(other *region) bool { return other == r })
	})
}

func (r *region) edit(change func([]*region) []*region) {
	names.Lock()
	defer names.Unlock()
	if names.blocks == nil {
		names.blocks = map[uintptr][]*region{}
	}
	for block := r.start / blockSize; block <= r.end/blockSize; block++ {
		names.blocks[block] = change(names.blocks[block])
		if len(names.blocks[block]) == 0 {
			delete(names.blocks, block)
		}
	}
}

// nameOf returns c's name, or "".
func nameOf(c *engine.Cell) string {
	address := reflect.ValueOf(c).Pointer()
	names.RLock()
	defer names.RUnlock()
	for _, r := range slices.Backward(names.blocks[address/blockSize]) {
		if r.start <= address && address < r.end && r.alive() {
			return r.name
		}
	}
	return ""
}

// namesOf returns the names that the cells have, sorted and each once, and how many have none.
func namesOf(cells []*engine.Cell) (found []string, unnamed int64) {
	for _, c := range cells {
		if name := nameOf(c); name != "" {
			found = append(found, name)
		} else {
			unnamed++
		}
	}
	slices.Sort(found)
	return slices.Compact(found), unnamed
}

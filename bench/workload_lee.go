package bench

import (
	"fmt"
	"math"
	"sync"

	"github.com/tandem/tandem/stm"
	"github.com/tandem/tandem/tvar"
)

// leeWorkload is Lee's maze routing, which Watson, Kirkham and Luján proposed as
// a test of STM: long transactions that read much and write little.
func leeWorkload() Workload {
	return Workload{
		Name: "lee", About: "route a track on a circuit board by Lee's algorithm, and rip an old one up",
		Params: Params{Goroutines: 2, Variables: 256 * 256}, Axes: []Axis{Goroutines, Variables},
		Approaches: bothGuards(routing),
	}
}

// A guard runs an operation atomically. Under a lock, tx is nil.
type guard func(operation func(tx *stm.Tx))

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

// A board is a square of cells, each free (0), an obstacle, or a track's number.
type board struct {
	side  int
	vars  []tvar.Var[int]
	plain []int
}

const (
	obstacle   = -1
	reach      = 32 // the side of the window within which a track is routed
	keptTracks = 16 // by each router
)

func (b *board) get(tx *stm.Tx, cell int) int {
	if tx == nil {
		return b.plain[cell]
	}
	return b.vars[cell].Get(tx)
}

func (b *board) mark(tx *stm.Tx, cells []int, v int) {
	for _, cell := range cells {
		if tx == nil {
			b.plain[cell] = v
		} else {
			b.vars[cell].Set(tx, v)
		}
	}
}

type track struct {
	number, from, to int
	cells            []int // from to back to from; empty if there was no way
}

// A router is one goroutine's tracks, and its room to search in.
type router struct {
	tracks   [keptTracks]track
	laid     int
	parent   [reach * reach]int16 // by place in the window; 1 + where the wave came from
	frontier []int16
}

func routing(p Params, atomically guard, transactional bool) Trial {
	b := &board{side: max(reach, int(math.Sqrt(float64(p.Variables))))}
	if transactional {
		b.vars = make([]tvar.Var[int], b.side*b.side)
	} else {
		b.plain = make([]int, b.side*b.side)
	}
	for seeded, n := newWorker(0, p), b.side*b.side/10; n > 0; n-- {
		cell := seeded.below(b.side * b.side)
		atomically(func(tx *stm.Tx) { b.mark(tx, []int{cell}, obstacle) })
	}
	routers := make([]router, p.Goroutines)
	return Trial{
		Run: func(w *Worker, n int) {
			for range n {
				routers[w.ID].step(w, b, atomically, len(routers))
			}
		},
		Check: func(int) (err error) {
			atomically(func(tx *stm.Tx) { err = b.check(tx, routers) })
			return err
		},
	}
}

func (r *router) step(w *Worker, b *board, atomically guard, routers int) {
	corner := w.below(b.side-reach+1)*b.side + w.below(b.side-reach+1)
	cellAt := func(place int) int { return corner + place/reach*b.side + place%reach }
	from, to := w.below(reach*reach), w.below(reach*reach)
	old := &r.tracks[r.laid%keptTracks]
	r.laid++
	next := track{number: r.laid*routers + w.ID, from: cellAt(from), to: cellAt(to)}
	atomically(func(tx *stm.Tx) {
		b.mark(tx, old.cells, 0)
		next.cells = r.route(from, to, cellAt, func(cell int) bool { return b.get(tx, cell) == 0 })
		b.mark(tx, next.cells, next.number)
	})
	*old = next
}

// route spreads a wave from one place until it reaches the other, and traces it back.
func (r *router) route(from, to int, cellAt func(int) int, free func(cell int) bool) (cells []int) {
	clear(r.parent[:])
	r.frontier = r.frontier[:0]
	visit := func(place, parent int) {
		if r.parent[place] == 0 {
			if r.parent[place] = obstacle; free(cellAt(place)) {
				r.parent[place], r.frontier = int16(1+parent), append(r.frontier, int16(place))
			}
		}
	}
	visit(from, from)
	for i := 0; i < len(r.frontier) && r.parent[to] == 0; i++ {
		place := int(r.frontier[i])
		for _, next := range [...]int{place - reach, place + reach, place - 1, place + 1} {
			if 0 <= next && next < reach*reach && (next/reach == place/reach || next%reach == place%reach) {
				visit(next, place)
			}
		}
	}
	if r.parent[to] <= 0 {
		return nil
	}
	for place := to; place != from; place = int(r.parent[place] - 1) {
		cells = append(cells, cellAt(place))
	}
	return append(cells, cellAt(from))
}

// check requires that each track joins its ends and owns its cells, and that no
// other cell is taken.
func (b *board) check(tx *stm.Tx, routers []router) error {
	taken := 0
	for cell := range b.side * b.side {
		if b.get(tx, cell) > 0 {
			taken++
		}
	}
	for i := range routers {
		for _, t := range routers[i].tracks {
			for j, cell := range t.cells {
				step := max(cell-t.cells[max(0, j-1)], t.cells[max(0, j-1)]-cell)
				joined := j == 0 && cell == t.to && t.cells[len(t.cells)-1] == t.from || step == 1 || step == b.side
				if !joined || b.get(tx, cell) != t.number {
					return fmt.Errorf("track %d is broken or crossed at cell %d", t.number, cell)
				}
				taken--
			}
		}
	}
	return expect("the number of cells that are taken by no track", taken, 0)
}

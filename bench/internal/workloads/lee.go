package workloads

import (
	"fmt"
	"math"
	"slices"

	"github.com/tandem/tandem/bench/internal/settings"
	"github.com/tandem/tandem/stm"
	"github.com/tandem/tandem/tvar"
)

// leeWorkload is circuit routing, after Ansari and others, "Lee-TM: A Non-Trivial
// Benchmark Suite for Transactional Memory". Each route is one transaction, which
// reads up to the whole board and writes a thin line.
//
// It departs from Lee-TM in three ways. The board is generated. It has one layer,
// on which a crossing costs extra, in place of two. And it starts fully routed, and
// tracks are laid again and again, so that a round of any length meets the same load.
//
// The full size is 600x600, or 360,000 variables. It needs rounds of about a second.
func leeWorkload() Workload {
	return Workload{
		Name: "lee", About: "reroute a track by Lee's algorithm, on a square board of 256 cells or more",
		Params: Params{Goroutines: 2, Variables: 150 * 150}, Axes: []Axis{settings.Goroutines, settings.Variables},
		Approaches: bothGuards(routing), Reuse: true,
	}
}

const (
	minSide   = 16 // leaves room for a long net to be longer than a short one
	longEvery = 8  // long nets take nearly all the time, so they come at a steady rate
)

func routing(p Params, atomically guard, transactional bool) Trial {
	b := newBoard(max(minSide, int(math.Sqrt(float64(p.Variables)))))
	// With this many nets, tracks cover about a quarter of a board of any size.
	nets := placeNets(b, max(b.side*5/2, p.Goroutines))
	first := newRouter(b, nets)
	for range nets {
		first.reroute(unguarded)
	}
	if transactional {
		b.vars = make([]tvar.Var[int], len(b.plain))
		for cell, v := range b.plain {
			b.vars[cell].Store(v)
		}
		b.plain = nil
	}
	routers := make([]*router, p.Goroutines)
	for i := range routers {
		routers[i] = newRouter(b, nets[i*len(nets)/len(routers):(i+1)*len(nets)/len(routers)])
	}
	return Trial{
		Run: func(w *Worker, n int) {
			for range n {
				routers[w.ID].reroute(atomically)
			}
		},
		Check: func(int) (err error) {
			atomically(func(tx *stm.Tx) { err = checkTracks(tx, b, nets) })
			return err
		},
	}
}

// placeNets puts the pads of n nets on b, the same ones every time. Pads lie only
// where an even row meets an even column, so they cannot wall each other in.
func placeNets(b *board, n int) []net {
	seeded, sites := NewWorker(0, Params{}), b.side/2
	nets := make([]net, n)
	for i := range nets {
		length := 1 + seeded.below(max(2, sites/15))
		if i%longEvery == longEvery-1 {
			length = sites/4 + seeded.below(sites/2)
		}
		dx := seeded.below(length + 1)
		dy := length - dx
		x, y := seeded.below(sites-dx), seeded.below(sites-dy)
		if seeded.below(2) == 0 {
			x, dx = x+dx, -dx
		}
		from := 2 * (y*b.side + x)
		nets[i] = net{from: from, to: from + 2*(dy*b.side+dx)}
		b.plain[nets[i].from], b.plain[nets[i].to] = pad, pad
	}
	return nets
}

// checkTracks requires that each track joins its pads and passes over no other, and
// that each cell counts exactly the tracks that lie on it.
func checkTracks(tx *stm.Tx, b *board, nets []net) error {
	want := make([]int, b.side*b.side)
	for _, n := range nets {
		want[n.from], want[n.to] = pad, pad
	}
	for i, n := range nets {
		last := n.to
		for _, cell := range slices.Concat(n.track, []int{n.from}) {
			if around := b.around(last); !slices.Contains(around[:], cell) {
				return fmt.Errorf("track %d is broken at cell %d", i, last)
			}
			last = cell
		}
		for _, cell := range n.track {
			if want[cell] == pad {
				return fmt.Errorf("track %d passes over the pad at cell %d", i, cell)
			}
			want[cell]++
		}
	}
	for cell := range want {
		if got := b.get(tx, cell); got != want[cell] {
			return fmt.Errorf("cell %d counts %d tracks, want %d", cell, got, want[cell])
		}
	}
	return nil
}

// A board is a square of cells, each a pad or the number of tracks that lie on it.
// A transaction finds them in vars, and a nil one in plain.
type board struct {
	side  int
	vars  []tvar.Var[int]
	plain []int
}

const (
	pad      = math.MinInt
	offBoard = -1
	crossing = 4 // how many steps of detour are worth it to avoid one track
)

func newBoard(side int) *board { return &board{side: side, plain: make([]int, side*side)} }

func (b *board) get(tx *stm.Tx, cell int) int {
	if tx == nil {
		return b.plain[cell]
	}
	return b.vars[cell].Get(tx)
}

func (b *board) add(tx *stm.Tx, cells []int, tracks int) {
	for _, cell := range cells {
		if v := b.get(tx, cell) + tracks; tx == nil {
			b.plain[cell] = v
		} else {
			b.vars[cell].Set(tx, v)
		}
	}
}

// around returns a cell's neighbours, with offBoard for those that it lacks.
func (b *board) around(cell int) [4]int {
	cells := [4]int{cell - 1, cell + 1, cell - b.side, cell + b.side}
	x, y := cell%b.side, cell/b.side
	for i, atEdge := range [4]bool{x == 0, x == b.side-1, y == 0, y == b.side-1} {
		if atEdge {
			cells[i] = offBoard
		}
	}
	return cells
}

// A net is two pads, and the cells of the track between them, starting beside to.
type net struct {
	from, to int
	track    []int
}

// A router lays one goroutine's nets by Lee's algorithm. All but the board is its own.
type router struct {
	board *board
	nets  []net
	turn  int // the index of the next net

	wave        int    // counts the searches, so that marks need no clearing
	marks       []mark // by cell
	front, next []crest
	spare       []int // room for the next track

	_ [128]byte // routers are written by different cores
}

// A mark says which wave last reached a cell, and from where.
type mark struct{ wave, parent int }

// A crest is a cell that the wave will leave after so many more steps.
type crest struct{ cell, delay int }

func newRouter(b *board, nets []net) *router {
	return &router{board: b, nets: nets, marks: make([]mark, b.side*b.side)}
}

// reroute rips up the next net's track and lays it anew, in one operation.
func (r *router) reroute(atomically guard) {
	n := &r.nets[r.turn]
	r.turn = (r.turn + 1) % len(r.nets)
	atomically(func(tx *stm.Tx) {
		r.board.add(tx, n.track, -1)
		r.spread(tx, n)
		r.traceBack(n)
		r.board.add(tx, r.spare, 1)
	})
	n.track, r.spare = r.spare, n.track
}

// spread sends a wave from one pad until it reaches the other. Tracks hold it up.
func (r *router) spread(tx *stm.Tx, n *net) {
	r.wave++
	r.front = append(r.front[:0], crest{cell: n.from})
	for r.marks[n.to].wave != r.wave {
		r.next = r.next[:0]
		for _, c := range r.front {
			if c.delay > 0 {
				r.next = append(r.next, crest{c.cell, c.delay - 1})
			} else {
				r.leave(tx, c.cell, n.to)
			}
		}
		r.front, r.next = r.next, r.front
	}
}

// leave moves the wave on from a cell. It reads each neighbour before it looks at
// the mark, so that a cell is read up to four times: rereading is under test.
func (r *router) leave(tx *stm.Tx, from, goal int) {
	for _, cell := range r.board.around(from) {
		if cell == offBoard {
			continue
		}
		tracks := r.board.get(tx, cell)
		if r.marks[cell].wave == r.wave {
			continue
		}
		if tracks != pad {
			r.next = append(r.next, crest{cell, crossing * tracks})
		} else if cell != goal {
			continue
		}
		r.marks[cell] = mark{r.wave, from}
	}
}

// traceBack puts in r.spare the way by which the wave came.
func (r *router) traceBack(n *net) {
	r.spare = r.spare[:0]
	for cell := r.marks[n.to].parent; cell != n.from; cell = r.marks[cell].parent {
		r.spare = append(r.spare, cell)
	}
}

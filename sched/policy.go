package sched

// A Policy decides which colour a free worker takes next. It cannot break the
// exclusion or the order within a colour: it is given one turn for each.
//
// The executor calls it with a lock held, so it needs no lock of its own. It must
// be quick, and must not use the executor.
type Policy[K comparable] interface {
	// Push adds the turn of a colour that has work and is not running.
	Push(*Turn[K])
	// Pop removes and returns one of the turns, for the worker with this number.
	// It is called only if there is one.
	Pop(worker int) *Turn[K]
}

// A Turn is a colour's claim to run its oldest piece of work.
type Turn[K comparable] struct {
	Color K
	// Priority is that of the work.
	Priority int
	// Order numbers all work as it is queued.
	Order uint64
	// Worker is the one that has just run this colour, or -1 if the colour was idle.
	Worker int

	lane *lane[K] // nil unless the policy holds the turn
}

// FirstCome returns the policy that runs the oldest work whose colour is free. It
// ignores priorities.
func FirstCome[K comparable]() Policy[K] { return new(firstCome[K]) }

type firstCome[K comparable] struct{ turns turnHeap[K] }

func (p *firstCome[K]) Push(t *Turn[K])  { p.turns.push(0, t) }
func (p *firstCome[K]) Pop(int) *Turn[K] { return p.turns.pop() }

// ByPriority returns the policy that runs the highest priority first, so low ones
// can starve. Among equals a worker stays with its last colour, whose data is in
// its cache, up to 16 times in a row. Otherwise the oldest goes first.
func ByPriority[K comparable]() Policy[K] { return &byPriority[K]{streaks: map[int]int{}} }

const maxStreak = 16

type byPriority[K comparable] struct {
	turns   turnHeap[K]
	latest  *Turn[K]    // the last pushed, kept apart until its worker has had the choice
	streaks map[int]int // by worker
}

func (p *byPriority[K]) Push(t *Turn[K]) {
	p.shelve()
	p.latest = t
}

func (p *byPriority[K]) shelve() {
	if p.latest != nil {
		p.turns.push(p.latest.Priority, p.latest)
		p.latest = nil
	}
}

func (p *byPriority[K]) Pop(worker int) *Turn[K] {
	t := p.latest
	p.streaks[worker]++
	if t != nil && t.Worker == worker && p.streaks[worker] <= maxStreak && (len(p.turns) == 0 || t.Priority >= p.turns[0].priority) {
		p.latest = nil
		return t
	}
	p.streaks[worker] = 1 // the run that begins a streak counts too
	p.shelve()
	return p.turns.pop()
}

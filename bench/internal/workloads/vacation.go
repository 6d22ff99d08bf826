package workloads

import (
	"fmt"
	"slices"

	"github.com/tandem/tandem/bench/internal/settings"
	"github.com/tandem/tandem/stm"
	"github.com/tandem/tandem/tdata"
)

// vacationWorkload is a travel agency in the manner of STAMP's vacation (Minh,
// Chung, Kozyrakis and Olukotun): short transactions over several maps.
func vacationWorkload() Workload {
	return Workload{
		Name: "vacation", About: "book the cheapest car, flight and room of a few, cancel, or change an offer",
		Params: Params{Goroutines: 2, Variables: 4096}, Axes: []Axis{settings.Goroutines, settings.Variables, settings.Skew, settings.Work},
		Approaches: bothGuards(travelling),
	}
}

// A relation is a transactional map or, where tx is nil, a plain one.
type relation[V any] struct {
	rows  tdata.Map[int, V]
	plain map[int]V
}

func (r *relation[V]) get(tx *stm.Tx, id int) V {
	if tx == nil {
		return r.plain[id]
	}
	v, _ := r.rows.Get(tx, id)
	return v
}

func (r *relation[V]) set(tx *stm.Tx, id int, v V) {
	if tx != nil {
		r.rows.Set(tx, id, v)
		return
	}
	if r.plain == nil {
		r.plain = map[int]V{}
	}
	r.plain[id] = v
}

const (
	kinds   = 3 // cars, flights and rooms
	queries = 4 // for each kind, in one booking
)

type (
	stock   struct{ total, booked, price int }
	booking struct{ kind, id int }
	agency  struct {
		stock     [kinds]relation[stock]
		customers relation[[]booking]
	}
)

func travelling(p Params, atomically guard, _ bool) Trial {
	a := new(agency)
	for i := range kinds * p.Variables {
		atomically(func(tx *stm.Tx) { a.stock[i%kinds].set(tx, i/kinds, stock{total: 8, price: 50 + i*7919%450}) })
	}
	return Trial{
		Run: func(w *Worker, n int) {
			for range n {
				a.serve(w, atomically)
			}
		},
		Check: func(int) (err error) {
			atomically(func(tx *stm.Tx) { err = a.check(tx, p.Variables) })
			return err
		},
	}
}

func (a *agency) serve(w *Worker, atomically guard) {
	switch id, request := w.Pick(), w.below(100); {
	case request < 75:
		var options [kinds][queries]int
		for i := range kinds * queries {
			options[i/queries][i%queries] = w.Pick()
		}
		atomically(func(tx *stm.Tx) { a.book(tx, id, &options); w.Work() })
	case request < 95:
		atomically(func(tx *stm.Tx) { a.cancel(tx, id) })
	default:
		table, total, price := &a.stock[w.below(kinds)], 4+w.below(12), 50+w.below(450)
		atomically(func(tx *stm.Tx) {
			booked := table.get(tx, id).booked
			table.set(tx, id, stock{max(total, booked), booked, price})
		})
	}
}

func (a *agency) book(tx *stm.Tx, customer int, options *[kinds][queries]int) {
	made := make([]booking, 0, kinds)
	for kind := range options {
		bestID, best := -1, stock{}
		for _, id := range options[kind] {
			if s := a.stock[kind].get(tx, id); s.booked < s.total && (bestID < 0 || s.price < best.price) {
				bestID, best = id, s
			}
		}
		if bestID >= 0 {
			best.booked++
			a.stock[kind].set(tx, bestID, best)
			made = append(made, booking{kind, bestID})
		}
	}
	a.customers.set(tx, customer, slices.Concat(a.customers.get(tx, customer), made))
}

func (a *agency) cancel(tx *stm.Tx, customer int) {
	for _, b := range a.customers.get(tx, customer) {
		s := a.stock[b.kind].get(tx, b.id)
		s.booked--
		a.stock[b.kind].set(tx, b.id, s)
	}
	a.customers.set(tx, customer, nil)
}

// check requires that the stock agrees with the customers, and is not overbooked.
func (a *agency) check(tx *stm.Tx, ids int) error {
	held := map[booking]int{}
	for customer := range ids {
		for _, b := range a.customers.get(tx, customer) {
			held[b]++
		}
	}
	for i := range kinds * ids {
		b := booking{i % kinds, i / kinds}
		if s := a.stock[b.kind].get(tx, b.id); s.booked != held[b] || s.booked > s.total {
			return fmt.Errorf("item %v has %d of %d booked, and customers hold %d", b, s.booked, s.total, held[b])
		}
	}
	return nil
}

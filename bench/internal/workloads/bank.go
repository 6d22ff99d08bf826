package workloads

import (
	"fmt"
	"sync"
	"time"

	"github.com/tandem/tandem/bench/internal/settings"
	"github.com/tandem/tandem/stm"
	"github.com/tandem/tandem/tvar"
)

// bankWorkload responds to every axis, so it is the one to find crossovers with.
func bankWorkload() Workload {
	return Workload{
		Name: "bank", About: "transfer between, or read, two random accounts of 2 or more, with work inside",
		Params: Params{Goroutines: 2, Variables: 1024, Work: 700 * time.Nanosecond}, Axes: settings.Axes,
		Showcase: []time.Duration{0, 100, 200, 400, 700, 1500},
		Approaches: []Approach{
			{Name: "stm", Setup: banking(newSTMBank)},
			{Name: "one mutex", Setup: banking(newMutexBank)},
			{Name: "a mutex each", Setup: banking(newFineBank)},
			{Name: "RWMutex", Setup: banking(newRWBank)},
		},
	}
}

type bank struct {
	// visit reads two different accounts, works, and moves amount unless it is 0.
	visit   func(w *Worker, from, to, amount int)
	balance func(account int) int
}

// visitArgs draws the next operation.
func visitArgs(w *Worker, accounts int) (from, to, amount int) {
	from, to = w.Pick(), w.Pick()
	if from == to {
		to = (from + 1) % accounts
	}
	if w.Reading() {
		return from, to, 0
	}
	return from, to, 1
}

func banking(open func(accounts int) bank) func(Params) Trial {
	return func(p Params) Trial {
		accounts := max(2, p.Variables)
		b := open(accounts)
		// Each worker keeps books of its own, for the check to add up.
		books := make([][]int, p.Goroutines)
		for i := range books {
			books[i] = make([]int, accounts+16)
		}
		return Trial{
			Run: func(w *Worker, n int) {
				for range n {
					from, to, amount := visitArgs(w, accounts)
					b.visit(w, from, to, amount)
					books[w.ID][from] -= amount
					books[w.ID][to] += amount
				}
			},
			Check: func(int) error { return audit(b, accounts, books) },
		}
	}
}

func audit(b bank, accounts int, books [][]int) error {
	for account := range accounts {
		want := 0
		for _, book := range books {
			want += book[account]
		}
		if got := b.balance(account); got != want {
			return fmt.Errorf("account %d holds %d, want %d", account, got, want)
		}
	}
	return nil
}

func newSTMBank(n int) bank {
	accounts := make([]tvar.Var[int], n)
	return bank{
		visit: func(w *Worker, from, to, amount int) {
			stm.Atomically(func(tx *stm.Tx) {
				a, b := accounts[from].Get(tx), accounts[to].Get(tx)
				w.Work()
				if amount != 0 {
					accounts[from].Set(tx, a-amount)
					accounts[to].Set(tx, b+amount)
				}
			})
		},
		balance: func(i int) int { return accounts[i].Load() },
	}
}

// move is the body that the locks guard.
func move(w *Worker, from, to *int, amount int) {
	a, b := *from, *to
	w.Work()
	if amount != 0 {
		*from, *to = a-amount, b+amount
	}
}

func newMutexBank(n int) bank {
	var mu sync.Mutex
	return coarseBank(n, &mu, &mu)
}

func newRWBank(n int) bank {
	var mu sync.RWMutex
	return coarseBank(n, mu.RLocker(), &mu)
}

func coarseBank(n int, reader, writer sync.Locker) bank {
	accounts := make([]int, n)
	return bank{
		visit: func(w *Worker, from, to, amount int) {
			lock := writer
			if amount == 0 {
				lock = reader
			}
			lock.Lock()
			move(w, &accounts[from], &accounts[to], amount)
			lock.Unlock()
		},
		balance: func(i int) int { return accounts[i] },
	}
}

func newFineBank(n int) bank {
	accounts := make([]lockedValue[int], n)
	return bank{
		visit: func(w *Worker, from, to, amount int) {
			first, second := &accounts[min(from, to)], &accounts[max(from, to)]
			first.Lock()
			second.Lock()
			move(w, &accounts[from].value, &accounts[to].value, amount)
			second.Unlock()
			first.Unlock()
		},
		balance: func(i int) int { return accounts[i].value },
	}
}

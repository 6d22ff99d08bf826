// Bank shows transfers that wait for funds, and an audit that stops nobody.
package main

import (
	"context"
	"fmt"
	"io"
	"log"
	"os"

	"github.com/tandem/tandem/retry"
	"github.com/tandem/tandem/stm"
	"github.com/tandem/tandem/task"
	"github.com/tandem/tandem/tvar"
)

type account struct {
	name    string
	balance tvar.Var[int]
}

// withdraw blocks until the money is there. Nobody has to signal that it is.
func (a *account) withdraw(tx *stm.Tx, amount int) {
	balance := a.balance.Get(tx)
	retry.Unless(tx, balance >= amount)
	a.balance.Set(tx, balance-amount)
}

func (a *account) deposit(tx *stm.Tx, amount int) { a.balance.Set(tx, a.balance.Get(tx)+amount) }

// transfer composes the two steps. There is no order of locks to get wrong.
func transfer(ctx context.Context, from, to *account, amount int) error {
	return stm.AtomicallyContext(ctx, func(tx *stm.Tx) error {
		from.withdraw(tx, amount)
		to.deposit(tx, amount)
		return nil
	})
}

// audit prints the books of one instant, however slow the output is.
func audit(w io.Writer, accounts ...*account) (total int) {
	stm.Snapshot(func(tx *stm.Tx) {
		for _, a := range accounts {
			total += a.balance.Get(tx)
			_, _ = fmt.Fprintln(w, a.name, a.balance.Get(tx))
		}
	})
	return total
}

func main() {
	income, checking, rent := &account{name: "income"}, &account{name: "checking"}, &account{name: "rent"}
	income.balance.Store(1000)
	err := task.Parallel(context.Background(),
		func(ctx context.Context) error { return transfer(ctx, checking, rent, 600) }, // waits for the other
		func(ctx context.Context) error { return transfer(ctx, income, checking, 900) },
	)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println("total", audit(os.Stdout, income, checking, rent))
}

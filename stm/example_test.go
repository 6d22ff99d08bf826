package stm_test

import (
	"context"
	"errors"
	"fmt"

	"github.com/tandem/tandem/stm"
	"github.com/tandem/tandem/tvar"
)

func ExampleAtomically() {
	checking, savings := tvar.New(100), tvar.New(0)
	stm.Atomically(func(tx *stm.Tx) {
		checking.Set(tx, checking.Get(tx)-30)
		savings.Set(tx, savings.Get(tx)+30)
		tx.OnCommit(func() { fmt.Println("moved") })
	})
	fmt.Println(checking.Load(), savings.Load())
	// Output:
	// moved
	// 70 30
}

func ExampleAtomicallyContext() {
	stock := tvar.New(2)
	err := stm.AtomicallyContext(context.Background(), func(tx *stm.Tx) error {
		stock.Set(tx, stock.Get(tx)-3)
		if stock.Get(tx) < 0 {
			return errors.New("out of stock") // undoes the Set
		}
		return nil
	})
	fmt.Println(err, stock.Load())
	// Output: out of stock 2
}

func ExampleSnapshot() {
	accounts := []*tvar.Var[int]{tvar.New(70), tvar.New(30)}
	stm.Snapshot(func(tx *stm.Tx) {
		for i, account := range accounts {
			fmt.Println(i, account.Get(tx)) // I/O is fine here
		}
	})
	// Output:
	// 0 70
	// 1 30
}

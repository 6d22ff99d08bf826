package stmprof_test

import (
	"fmt"
	"net/http"

	"github.com/tandem/tandem/stm"
	"github.com/tandem/tandem/stmprof"
	"github.com/tandem/tandem/tvar"
)

func Example() {
	profiler, err := stmprof.Start(stmprof.Options{})
	if err != nil {
		panic(err)
	}
	defer profiler.Stop()
	admin := http.NewServeMux() // to be served where only operators can reach it
	admin.Handle("/debug/stm/", profiler)

	balance := tvar.New(0)
	stmprof.Name(balance, "balance")
	for range 3 {
		stm.Atomically(func(tx *stm.Tx) { balance.Set(tx, balance.Get(tx)+1) })
	}
	fmt.Println(profiler.Stats().Commits, "commits")
	// Output: 3 commits
}

// Stmbench compares Tandem's transactions with locks and channels on this machine.
package main

import (
	"context"
	"errors"
	"fmt"
	"os"

	"github.com/tandem/tandem/bench"
)

func main() {
	report, err := bench.Run(context.Background(), bench.Options{Progress: os.Stderr}, bench.Builtin()...)
	if err = errors.Join(err, report.WriteTable(os.Stdout)); err != nil {
		fmt.Fprintln(os.Stderr, "stmbench:", err)
		os.Exit(1)
	}
}

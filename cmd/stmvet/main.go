// Stmvet reports side effects and other mistakes in the bodies of transactions.
//
//	stmvet ./...
//	go vet -vettool=$(which stmvet) ./...
//
// A "//stmvet:ignore reason" comment silences its line or, if it stands alone,
// the next one.
package main

import (
	"golang.org/x/tools/go/analysis/singlechecker"

	"github.com/tandem/tandem/internal/stmvet"
)

func main() { singlechecker.Main(stmvet.Analyzer) }

// Stmvet reports side effects and other mistakes in the bodies of transactions.
//
//	stmvet ./...
//	go vet -vettool=$(which stmvet) ./...
//
// A "//stmvet:ignore reason" comment silences its line or, if it stands alone,
// the next one.
package main

import (
	"fmt"
	"go/version"
	"os"
	"os/exec"
	"runtime"
	"strings"

	"golang.org/x/tools/go/analysis/singlechecker"

	"github.com/tandem/tandem/internal/stmvet"
)

// singlechecker can do everything, but for an analyzer with facts it reads the
// whole standard library from source, every time. The two shortcuts avoid that.
func main() {
	if skipStandardPackage(os.Args[1:]) {
		return
	}
	if status, done := runUnderGoVet(os.Args[1:]); done {
		os.Exit(status)
	}
	warnIfOutdated()
	singlechecker.Main(stmvet.Analyzer)
}

// warnIfOutdated explains the errors that follow when Go is newer than this program's parser.
func warnIfOutdated() {
	installed, _ := exec.Command("go", "env", "GOVERSION").Output() // if there is no go, the checker says so
	built, now := version.Lang(runtime.Version()), version.Lang(strings.TrimSpace(string(installed)))
	if built != "" && version.Compare(built, now) < 0 {
		fmt.Fprintf(os.Stderr, "stmvet: built with %s, and so may fail on the code of %s; rebuild it with go install\n", built, now)
	}
}

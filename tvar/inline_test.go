package tvar_test

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

const module = "github.com/tandem/tandem"

// The program has a type of its own, so that the code for it is compiled in its package.
const program = `package main

import (
	"` + module + `/stm"
	"` + module + `/tvar"
)

type cents int16

func main() {
	var v tvar.Var[cents]
	stm.Atomically(func(tx *stm.Tx) { v.Set(tx, v.Get(tx)+1) })
}
`

func TestTheStepsOfGetAndSetInlineInAProgramOutsideTheModule(t *testing.T) {
	if testing.Short() {
		t.Skip("it builds a program")
	}
	root, err := filepath.Abs("..")
	require.NoError(t, err)
	sums, err := os.ReadFile(filepath.Join(root, "go.sum"))
	require.NoError(t, err)
	dir := t.TempDir()
	for name, text := range map[string]string{
		"main.go": program,
		"go.mod":  fmt.Sprintf("module outside\ngo 1.26\nrequire %s v0.0.0\nreplace %[1]s => %q\n", module, root),
		"go.sum":  string(sums),
	} {
		require.NoError(t, os.WriteFile(filepath.Join(dir, name), []byte(text), 0o600))
	}
	build := exec.Command("go", "build", "-mod=mod", "-gcflags=-S", "-o", os.DevNull)
	build.Dir, build.Env = dir, append(build.Environ(), "GOARCH=amd64", "GOWORK=off") // with 32 bits, each atomic is a call
	assembly, err := build.CombinedOutput()
	require.NoError(t, err, "%s", assembly)

	for method, slowPaths := range map[string][]string{
		"Get": {"(*Tx).Read", "(*readLog).add"},
		"Set": {"(*Tx).Write"},
	} {
		code := regexp.MustCompile(`engine\.\(\*Var\[go\.shape\.int16\]\)\.` + method + ` STEXT.*(\n\t.*)+`).Find(assembly)
		var calls []string
		for _, call := range regexp.MustCompile(`CALL\t`+regexp.QuoteMeta(module)+`/internal/\w+\.(.*)\(SB\)`).FindAllSubmatch(code, -1) {
			calls = append(calls, string(call[1]))
		}
		assert.ElementsMatch(t, slowPaths, calls, method)
	}
}

package stmvet_test

import (
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"golang.org/x/tools/go/analysis/analysistest"
	_ "pgregory.net/rapid" // a case imports it, and analysistest downloads nothing

	"github.com/tandem/tandem/internal/stmvet"
)

const cases = "./internal/stmvet/testdata/"

// Each line of a case that should be reported says so in a want comment, and any other
// finding fails the test. The cases share one run, since loading them takes most of the time.
func TestFindingsAndSilence(t *testing.T) {
	root, err := filepath.Abs("../..")
	require.NoError(t, err)
	var packages []string
	for _, name := range []string{"wrong", "right", "effects", "changes", "waits", "quiet", "shop", "streams", "odd", "results", "snapshots", "outside"} {
		packages = append(packages, cases+name)
	}
	analysistest.Run(t, root, stmvet.Analyzer, packages...)
}

func TestTheCommand(t *testing.T) {
	run := func(command ...string) (string, int) {
		cmd := exec.Command(command[0], command[1:]...)
		cmd.Dir = "../.."
		out, _ := cmd.CombinedOutput()
		return string(out), cmd.ProcessState.ExitCode()
	}
	tool := filepath.Join(t.TempDir(), "stmvet.exe")
	out, status := run("go", "build", "-o", tool, "./cmd/stmvet")
	require.Zero(t, status, out)

	const (
		direct = "small.go:10:22: println does I/O in a transaction"
		chain  = "helpers.Log → helpers.write (helpers.go:20): log.Print does I/O"
		inTest = "small_test.go:"
	)
	for name, c := range map[string]struct {
		command []string
		status  int
		has     []string
		lacks   string
	}{
		"runs alone":                 {[]string{tool, cases + "small"}, 3, []string{direct, chain, inTest}, "{"},
		"runs under go vet":          {[]string{"go", "vet", "-vettool=" + tool, cases + "small"}, 1, []string{direct, chain, inTest}, "{"},
		"leaves out tests":           {[]string{tool, "-test=false", cases + "small"}, 3, []string{direct, chain}, inTest},
		"prints JSON":                {[]string{tool, "-json", "-test=false", cases + "small"}, 0, []string{`"message": "` + chain}, inTest},
		"passes the library's steps": {[]string{tool, "-test=false", "./tdata"}, 0, nil, ".go"},
		"explains a wrong path":      {[]string{tool, cases + "absent"}, 1, []string{"absent"}, "panic"},
	} {
		t.Run(name, func(t *testing.T) {
			out, status := run(c.command...)
			assert.Equal(t, c.status, status, out)
			for _, text := range c.has {
				assert.Contains(t, out, text)
			}
			assert.NotContains(t, out, c.lacks)
		})
	}

	t.Run("asks to be rebuilt when Go is newer", func(t *testing.T) {
		old := filepath.Join(t.TempDir(), "old.exe")
		out, status := run("go", "build", "-o", old, "-ldflags=-X runtime.buildVersion=go1.25.0", "./cmd/stmvet")
		require.Zero(t, status, out)
		out, _ = run(old, cases+"absent")
		assert.Regexp(t, `stmvet: built with go1\.25.*rebuild it`, out)
		out, _ = run(tool, cases+"absent")
		assert.NotContains(t, out, "rebuild")
	})

	t.Run("finds only the plain effects late in a huge function", func(t *testing.T) {
		source := `package huge
import "github.com/tandem/tandem/stm"
import "github.com/tandem/tandem/tvar"
type node struct{ next *node; items []int }
func huge(tx *stm.Tx, v *tvar.Var[[]int], n int) {
	v.Get(tx)[0] = 1
	var list *node
` + strings.Repeat("if n > 0 { list = &node{list, []int{n}} }; ", 2000) + `
	v.Get(tx)[0] = 1
	println()
}`
		file := filepath.Join(t.TempDir(), "huge.go")
		require.NoError(t, os.WriteFile(file, []byte(source), 0o600))
		out, _ := run(tool, file)
		assert.Equal(t, []string{"huge.go:6:", "huge.go:10:"}, regexp.MustCompile(`huge\.go:\d+:`).FindAllString(out, -1), out)
	})

	t.Run("prints what the manual shows", func(t *testing.T) {
		read := func(path string) string {
			text, err := os.ReadFile(filepath.Join("../..", path))
			require.NoError(t, err)
			return string(text)
		}
		manual := read("docs/mistakes.md")
		wrong, right, _ := strings.Cut(read(cases+"auction/auction.go"), "\nfunc CloseRight")
		assert.Contains(t, manual, wrong)
		assert.Contains(t, manual, right)
		out, _ := run(tool, cases+"auction")
		out = regexp.MustCompile(`(?m)^\S*[/\\]auction\.go`).ReplaceAllString(out, "auction.go")
		assert.Contains(t, manual, "```text\n"+out+"```")
	})
}

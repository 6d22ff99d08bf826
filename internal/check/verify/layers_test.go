package verify

import (
	"os/exec"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// imports has, for each package that programs link for their concurrency, what
// it may import beyond the standard library.
var imports = map[string]string{
	"internal/prim":           "",
	"internal/engine":         "internal/prim",
	"internal/offer":          "internal/engine internal/prim internal/offer/matching",
	"internal/offer/matching": "",
	"internal/event":          "internal/engine internal/prim internal/offer",
	"stm":                     "internal/engine",
	"tvar":                    "internal/engine stm",
	"retry":                   "internal/engine stm",
	"orelse":                  "internal/engine internal/prim stm retry",
	"sevent":                  "internal/engine internal/offer internal/event stm",
	"tmvar":                   "internal/engine internal/offer stm tvar retry",
	"tdata":                   "stm tvar retry orelse tdata/internal/btree tdata/internal/hashtrie tdata/internal/kinds",
	"tdata/internal/btree":    "stm tvar tdata/internal/striped",
	"tdata/internal/hashtrie": "stm tvar tdata/internal/kinds tdata/internal/striped",
	"tdata/internal/kinds":    "",
	"tdata/internal/striped":  "stm tvar",
	"schan":                   "internal/engine internal/offer internal/event stm sevent tdata",
	"task":                    "internal/engine stm tvar retry sevent tdata",
	"stmtest":                 "internal/prim stmtest/internal/stacks",
	"stmtest/internal/stacks": "",
	"spoll":                   "stm tvar retry sevent",
	"sched":                   "internal/engine internal/offer internal/event stm sevent tdata",
}

func TestImportsPointDownAndStayInTheStandardLibrary(t *testing.T) {
	const module = "github.com/tandem/tandem/"
	args := []string{"list", "-f", `{{.ImportPath}} {{join .Imports " "}}`}
	for name := range imports {
		args = append(args, module+name)
	}
	out, err := exec.Command("go", args...).Output()
	require.NoError(t, err)
	require.Equal(t, len(imports), strings.Count(string(out), "\n"))
	for line := range strings.Lines(string(out)) {
		paths := strings.Fields(line)
		name := strings.TrimPrefix(paths[0], module)
		for _, path := range paths[1:] {
			if host, _, _ := strings.Cut(path, "/"); strings.Contains(host, ".") {
				assert.Contains(t, strings.Fields(imports[name]), strings.TrimPrefix(path, module), "%s imports it", name)
			}
		}
	}
}

func TestThePartsOfBenchKeepApart(t *testing.T) {
	const bench = "github.com/tandem/tandem/bench"
	for part, allowed := range map[string]string{"settings": "", "render": "settings", "workloads": "settings"} {
		out, err := exec.Command("go", "list", "-f", `{{join .Imports " "}}`, bench+"/internal/"+part).Output()
		require.NoError(t, err)
		for path := range strings.FieldsSeq(string(out)) {
			if strings.HasPrefix(path, bench) {
				assert.Equal(t, bench+"/internal/"+allowed, path, "%s imports it", part)
			}
		}
	}
}

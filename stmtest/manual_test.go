package stmtest_test

import (
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
	"path"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func read(t *testing.T, name string) string {
	text, err := os.ReadFile(name)
	require.NoError(t, err)
	return string(text)
}

func skipIfShort(t *testing.T) {
	if testing.Short() {
		t.Skip("it builds a test of its own")
	}
	t.Parallel()
}

// The scenarios in testdata/recipes are built with the guide's code as it stands, and not a copy.
func TestTheGuidesRecipesHoldUnderManySchedules(t *testing.T) {
	skipIfShort(t)
	var code, imports strings.Builder
	for _, block := range regexp.MustCompile("(?s)```go\n(.*?)```").FindAllStringSubmatch(read(t, "../docs/guide.md"), -1) {
		code.WriteString(regexp.MustCompile(`//.*`).ReplaceAllString(block[1], ""))
	}
	const known = "cmp context encoding/json errors fmt io log maps os slices strings sync time @stm @tvar @retry @orelse @tmvar @tdata @sevent @schan @task @sched"
	for p := range strings.FieldsSeq(strings.ReplaceAll(known, "@", "github.com/tandem/tandem/")) {
		if regexp.MustCompile(`\b` + path.Base(p) + `\.[A-Z]`).MatchString(code.String()) {
			fmt.Fprintf(&imports, "import %q\n", p)
		}
	}
	guide, overlay := filepath.Join(t.TempDir(), "guide.go"), filepath.Join(t.TempDir(), "overlay.json")
	mapping, err := json.Marshal(map[string]map[string]string{"Replace": {"testdata/recipes/guide.go": guide}})
	require.NoError(t, err)
	require.NoError(t, os.WriteFile(overlay, mapping, 0o600))
	require.NoError(t, os.WriteFile(guide, []byte("package recipes\n"+imports.String()+code.String()), 0o600))
	out, err := exec.Command("go", "test", "-count=1", "-timeout=1m", "-vet=off", "-overlay", overlay, "./testdata/recipes").CombinedOutput()
	require.NoError(t, err, "%s", out)
}

func TestTheManualShowsARealReport(t *testing.T) {
	skipIfShort(t)
	page := read(t, "../docs/mistakes.md")
	_, example, _ := strings.Cut(read(t, "testdata/seats/seats_test.go"), "\n)\n\n")
	assert.Contains(t, read(t, "../docs/testing.md"), example)

	out, err := exec.Command("go", "test", "-timeout=1m", "-vet=off", "./testdata/seats").CombinedOutput()
	require.Error(t, err)
	report := regexp.MustCompile(`(?s)    seats_test.go.*t.Fatal\(f\) }`).Find(out)
	require.NotEmpty(t, report, "%s", out)
	assert.Contains(t, strings.Join(strings.Fields(page), " "), strings.Join(strings.Fields(string(report)), " "))
}

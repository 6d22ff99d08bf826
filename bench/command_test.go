package bench

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"flag"
	"io"
	"os"
	"path/filepath"
	"runtime/pprof"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/google/pprof/profile"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tandem/tandem/stmprof"
	"github.com/tandem/tandem/tvar"
)

func invoke(ctx context.Context, args string, workloads ...Workload) (status int, stdout, stderr string) {
	var out, errs strings.Builder
	c := &command{name: "mine", own: new(flag.FlagSet), stdout: &out, stderr: &errs}
	status = c.run(ctx, strings.Split("-rounds=1,-duration=1us,"+args, ","), workloads)
	return status, out.String(), errs.String()
}

func checkedBy(name string, check func() error) Workload {
	return Workload{Name: name, Approaches: []Approach{{Name: "a", Setup: func(Params) Trial {
		return Trial{func(*Worker, int) {}, func(int) error { return check() }}
	}}}}
}

func succeed() error { return nil }

func contents(t *testing.T, dir string) map[string][]byte {
	entries, err := os.ReadDir(dir)
	require.NoError(t, err)
	files := map[string][]byte{}
	for _, entry := range entries {
		files[entry.Name()], err = os.ReadFile(filepath.Join(dir, entry.Name()))
		require.NoError(t, err)
	}
	return files
}

func TestPartialResultsAreMarkedAndReplaceNothing(t *testing.T) {
	dir, good := t.TempDir(), checkedBy("good", succeed)
	status, _, _ := invoke(t.Context(), "-out="+dir, good)
	require.Zero(t, status)
	whole := contents(t, dir)

	ctx, interrupt := context.WithCancel(t.Context())
	defer interrupt()
	status, stdout, _ := invoke(ctx, "-out="+dir, good, checkedBy("last", func() error { interrupt(); return nil }), checkedBy("never", succeed))
	assert.Equal(t, 130, status)
	assert.Contains(t, stdout, "PARTIAL")
	status, _, stderr := invoke(t.Context(), "-out="+dir, good, checkedBy("bad", func() error { return errors.New("wrong") }))
	assert.Equal(t, 1, status)
	assert.Contains(t, stderr, "mine: bench: bad: a failed its check: wrong")

	files := contents(t, dir)
	assert.Len(t, files, 9)
	assert.Subset(t, files, whole)
	for name, comparisons := range map[string]int{"results.partial-1.json": 2, "results.partial-2.json": 1} {
		var report Report
		require.NoError(t, json.Unmarshal(files[name], &report))
		assert.True(t, report.Partial)
		assert.Len(t, report.Comparisons, comparisons)
	}
}

func TestAnInterruptedProfileSparesTheLastOne(t *testing.T) {
	dir := t.TempDir()
	require.NoError(t, os.WriteFile(filepath.Join(dir, "block-stm.pprof"), []byte("whole"), 0o600))
	ctx, interrupt := context.WithCancel(t.Context())
	defer interrupt()
	status, _, _ := invoke(ctx, "-profile=block,-out="+dir, checkedBy("job", func() error { interrupt(); return nil }))
	assert.Equal(t, 130, status)
	assert.Equal(t, "whole", string(contents(t, dir)["block-stm.pprof"]))
}

func TestMisuseOfMainIsNamed(t *testing.T) {
	job := checkedBy("job", succeed)
	for _, c := range []struct {
		want, args string
		workloads  []Workload
	}{
		{"no workloads", "-list", nil},
		{"two workloads", "-list", []Workload{job, job}},
		{"-skew has no effect on any workload", "-skew=0.5", []Workload{job}},
		{"a number with a unit, such as 100ns", "-work=100", []Workload{job}},
		{"a number with a unit, such as 100ns", "-duration=100", []Workload{job}},
		{"see mine -help", "-fast", []Workload{job}},
	} {
		status, _, stderr := invoke(t.Context(), c.args, c.workloads...)
		assert.Equal(t, 2, status)
		assert.Contains(t, stderr, c.want)
	}
}

func TestTheProgramsOwnFlagsAreParsedBeforeAnySetup(t *testing.T) {
	own := new(flag.FlagSet)
	shards, seen := own.Int("shards", 1, ""), 0
	own.String("rounds", "", "one of the command's, which wins")
	job := Workload{Name: "job", Approaches: []Approach{{Name: "a", Setup: func(p Params) Trial {
		seen = *shards
		return sleeping("a", 0, 0).Setup(p)
	}}}}
	c := &command{own: own, stdout: io.Discard, stderr: io.Discard}
	require.Zero(t, c.run(t.Context(), []string{"-shards=8", "-rounds=2", "-duration=1us"}, []Workload{job}))
	assert.Equal(t, 8, seen)
	assert.Equal(t, 2, c.options.Rounds)
}

func TestARunThatFinishesNothingWritesNothing(t *testing.T) {
	dir := t.TempDir()
	status, stdout, _ := invoke(t.Context(), "-out="+dir, checkedBy("bad", func() error { return errors.New("wrong") }))
	assert.Equal(t, 1, status)
	assert.Empty(t, stdout)
	assert.Empty(t, contents(t, dir))
}

func TestDetailIsOnRequest(t *testing.T) {
	for args, shown := range map[string]bool{"-detail": true, "-detail=false": false} {
		_, stdout, _ := invoke(t.Context(), args, checkedBy("job", succeed))
		assert.Equal(t, shown, strings.Contains(stdout, "p99"))
	}
}

func TestProgressOnATerminalTakesOneLine(t *testing.T) {
	var screen strings.Builder
	o := &overwriter{to: &screen}
	for _, line := range []string{"one\n", strings.Repeat("x", 90) + " (2 of 2)\n"} {
		_, err := io.WriteString(o, line)
		require.NoError(t, err)
	}
	assert.Regexp(t, "^\r\rone\r   \rx{59}…x{10} \\(2 of 2\\)$", screen.String())
}

// A mill gives every kind of profile something to see.
type mill struct {
	mu   sync.Mutex // guards kept
	kept []byte
}

func (m *mill) grind(w *Worker) {
	w.Work()
	m.mu.Lock()
	m.kept = make([]byte, 1<<14)
	time.Sleep(time.Microsecond) // so that the other waits, even on one core
	m.mu.Unlock()
	loseOnce(tvar.New(0), 0, 0)
}

func (m *mill) first(w *Worker)   { m.grind(w) }
func (m *mill) second(w *Worker)  { m.grind(w) }
func (m *mill) prepare(w *Worker) { m.grind(w) }

func TestEachKindOfProfileHoldsOneSideOfTheWorkloadAndLittleOfTheHarness(t *testing.T) {
	m := new(mill)
	side := func(name string, operation func(*Worker)) Approach {
		return Approach{Name: name, Setup: func(p Params) Trial {
			m.prepare(newWorker(0, p))
			return repeating(name, operation).Setup(p)
		}}
	}
	w := Workload{Name: "job", Params: Params{Goroutines: 2, Work: 500 * time.Microsecond}, Approaches: []Approach{side("first", m.first), side("second", m.second)}}
	for kind := range profilers {
		t.Run(kind, func(t *testing.T) {
			c := &command{stderr: io.Discard, workloads: []Workload{w}, options: Options{Rounds: 1, Duration: 1}, out: t.TempDir(), profiles: []string{kind}}
			least := 100 * time.Millisecond
			if kind == "cpu" {
				least = 400 * time.Millisecond
			}
			require.NoError(t, c.writeProfiles(t.Context(), least))
			files := contents(t, c.out)
			for _, file := range c.profileFiles() {
				name, i := file.name, file.parts[0].approach
				own, other := "(*mill)."+w.Approaches[i].Name, "(*mill)."+w.Approaches[1-i].Name
				if kind == "trace" {
					assert.True(t, bytes.Contains(files[name], []byte(own)))
					assert.False(t, bytes.Contains(files[name], []byte(other)))
					continue
				}
				p, err := profile.ParseData(files[name])
				require.NoError(t, err)
				assert.Positive(t, samplesIn(p, own))
				assert.Zero(t, samplesIn(p, other))
				if kind != "conflict" { // which is on throughout
					assert.Zero(t, samplesIn(p, "(*mill).prepare")+samplesIn(p, "pprof")+samplesIn(p, "(*command)"))
				}
			}
		})
	}
}

func samplesIn(p *profile.Profile, function string) (n int) {
	for _, s := range p.Sample {
		if slices.ContainsFunc(s.Location, func(l *profile.Location) bool {
			return slices.ContainsFunc(l.Line, func(line profile.Line) bool { return strings.Contains(line.Function.Name, function) })
		}) {
			n++
		}
	}
	return n
}

func TestLongWorkloadsAreListedButRunOnlyByName(t *testing.T) {
	all := []Workload{checkedBy("quick", succeed), checkedBy("long-a", succeed), checkedBy("long-b", succeed)}
	all[1].family, all[2].family = "long", "long"
	for args, want := range map[string][]bool{
		"-detail": {true, false, false}, "-workload=long": {false, true, true}, "-workload=long-b": {false, false, true}, "-list": {true, true, true},
	} {
		status, stdout, stderr := invoke(t.Context(), args, all...)
		require.Zero(t, status, stderr)
		for i, w := range all {
			assert.Equal(t, want[i], strings.Contains(stdout, w.Name), "%s: %s", args, w.Name)
		}
	}
	_, stdout, _ := invoke(t.Context(), "-detail", all[1])
	assert.Contains(t, stdout, "long-a", "a program that has no others")
}

func TestEveryApproachGetsAProfileByItsNameOfEachKindListed(t *testing.T) {
	m := new(mill)
	w := Workload{Name: "job", Approaches: []Approach{repeating("one mutex", m.first), repeating("stm", m.second), repeating("../third", m.prepare)}}
	c := &command{own: new(flag.FlagSet), stderr: io.Discard}
	require.NoError(t, c.parse([]string{"-profile=mem,conflict,mem", "-rounds=1", "-out", t.TempDir()}, []Workload{w}))
	require.NoError(t, c.writeProfiles(t.Context(), 20*time.Millisecond))
	files := contents(t, c.out)
	assert.Len(t, files, 9)
	assert.Contains(t, files, "conflict.pprof")
	assert.Contains(t, files, "conflict-of-stm.pprof")
	for name, own := range map[string]string{"stm": "first", "baseline": "second", "of-one_mutex": "first", "of-stm": "second", "of-___third": "prepare"} {
		p, err := profile.ParseData(files["mem-"+name+".pprof"])
		require.NoError(t, err, name)
		for _, function := range []string{"first", "second", "prepare"} {
			assert.Equal(t, function == own, samplesIn(p, "(*mill)."+function) > 0, "%s in %s", function, name)
		}
	}
}

func TestApproachesThatLookAlikeGetFilesOfTheirOwn(t *testing.T) {
	assert.Equal(t, []string{"a_b", "a_b.2", "A_B.3", strings.Repeat("é", 40)}, fileNames([]string{"a b", "a/b", "A_B", strings.Repeat("é", 300)}))
}

func TestAProfileThatCannotBeTakenFailsBeforeAnyWork(t *testing.T) {
	require.NoError(t, pprof.StartCPUProfile(io.Discard))
	defer pprof.StopCPUProfile()
	profiler, err := stmprof.Start(stmprof.Options{})
	require.NoError(t, err)
	defer profiler.Stop()
	for _, kind := range []string{"cpu", "conflict"} {
		dir := t.TempDir()
		status, _, stderr := invoke(t.Context(), "-profile="+kind+",-out="+dir, checkedBy("job", succeed))
		assert.Equal(t, 1, status)
		assert.Contains(t, stderr, "cannot take a "+kind+" profile")
		assert.NotContains(t, stderr, "measuring")
		assert.Empty(t, contents(t, dir))
	}
}

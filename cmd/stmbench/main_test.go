package main

import (
	"bufio"
	"encoding/json"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"strings"
	"testing"

	"github.com/google/pprof/profile"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tandem/tandem/bench"
)

// TestMain lets the test binary stand in for the command.
func TestMain(m *testing.M) {
	if os.Getenv("STMBENCH_TEST_MAIN") != "" {
		main()
	}
	m.Run()
}

func command(args ...string) *exec.Cmd {
	cmd := exec.Command(os.Args[0], append([]string{"-rounds=1", "-duration=1ms"}, args...)...)
	cmd.Env = append(os.Environ(), "STMBENCH_TEST_MAIN=1")
	return cmd
}

func stmbench(args ...string) (status int, stdout, stderr string) {
	var out, errs strings.Builder
	cmd := command(args...)
	cmd.Stdout, cmd.Stderr = &out, &errs
	_ = cmd.Run()
	return cmd.ProcessState.ExitCode(), out.String(), errs.String()
}

func read(t *testing.T, dir, name string) []byte {
	data, err := os.ReadFile(filepath.Join(dir, name))
	require.NoError(t, err)
	return data
}

func readReport(t *testing.T, dir string) (report bench.Report) {
	require.NoError(t, json.Unmarshal(read(t, dir, "results.json"), &report))
	return report
}

func TestListAndHelp(t *testing.T) {
	status, stdout, _ := stmbench("-list")
	assert.Zero(t, status)
	assert.Equal(t, len(bench.Builtin()), strings.Count(stdout, "\n"))
	status, stdout, _ = stmbench("-help")
	assert.Zero(t, status)
	assert.Contains(t, stdout, "-workload")
}

func TestASweepWritesEveryFormat(t *testing.T) {
	dir := filepath.Join(t.TempDir(), "new", "folder")
	status, stdout, stderr := stmbench("-workload=bank", "-work=0,1us", "-goroutines=1,2", "-out", dir)
	require.Zero(t, status, stderr)
	assert.Contains(t, stdout, "stm wins")
	assert.NotContains(t, stdout, "measuring")
	assert.Contains(t, stderr, "measuring bank")
	report := readReport(t, dir)
	assert.Len(t, report.Comparisons, 4)
	assert.Len(t, report.Comparisons[0].Results[0].Conflicts.Samples, 1)
	assert.Equal(t, 4, strings.Count(string(read(t, dir, "report.html")), "<svg"))
	assert.Contains(t, string(read(t, dir, "results.txt")), "approach=one_mutex")
}

func TestBadInputGetsAPlainMessageBeforeAnyWork(t *testing.T) {
	file, taken := filepath.Join(t.TempDir(), "file"), t.TempDir()
	require.NoError(t, os.WriteFile(file, nil, 0o600))
	require.NoError(t, os.Mkdir(filepath.Join(taken, "cpu-stm.pprof"), 0o700))
	for want, args := range map[string][]string{
		"not defined: -fast":           {"-fast"},
		"the known ones are transfer,": {"-workload=hot,warm"},
		`cannot read "x"`:              {"-goroutines=1,x"},
		"at least 1":                   {"-goroutines=0"},
		"a share from 0 to 1":          {"-reads=90"},
		"no effect on transfer":        {"-workload=transfer", "-skew=0.5"},
		"unknown profile":              {"-profile=heap"},
		"unexpected argument":          {"hot"},
		"above 0":                      {"-rounds=0"},
		"cannot write to " + file:      {"-out", file},
		"cannot write to " + taken:     {"-out", taken, "-profile=cpu"},
	} {
		status, stdout, stderr := stmbench(args...)
		assert.NotZero(t, status)
		assert.Empty(t, stdout)
		assert.Contains(t, stderr, want)
		assert.Equal(t, 1, strings.Count(stderr, "\n"), stderr)
	}
}

func TestProfilesKeepTheSidesApart(t *testing.T) {
	mentions := func(t *testing.T, data []byte, function string) bool {
		p, err := profile.ParseData(data)
		require.NoError(t, err)
		return strings.Contains(p.String(), function)
	}
	for _, kind := range []string{"cpu", "mem", "mutex", "block", "trace", "conflict"} {
		t.Run(kind, func(t *testing.T) {
			t.Parallel()
			dir := t.TempDir()
			status, _, stderr := stmbench("-workload=hot", "-profile", kind, "-out", dir)
			require.Zero(t, status, stderr)
			switch kind {
			case "trace":
				assert.Contains(t, string(read(t, dir, "trace-stm.out")[:16]), "trace")
				assert.Contains(t, string(read(t, dir, "trace-baseline.out")[:16]), "trace")
			case "conflict":
				assert.True(t, mentions(t, read(t, dir, "conflict.pprof"), "workload_transfer.go"))
			default:
				assert.False(t, mentions(t, read(t, dir, kind+"-stm.pprof"), "bench.mutexPair"))
				assert.False(t, mentions(t, read(t, dir, kind+"-baseline.pprof"), "engine.run"))
			}
			if kind == "cpu" {
				assert.True(t, mentions(t, read(t, dir, "cpu-stm.pprof"), "engine.run"))
			}
		})
	}
}

func TestAnInterruptKeepsTheResultsSoFar(t *testing.T) {
	if runtime.GOOS == "windows" {
		t.Skip("a process cannot be sent an interrupt")
	}
	dir := t.TempDir()
	cmd := command("-out", dir, "-rounds=10")
	progress, err := cmd.StderrPipe()
	require.NoError(t, err)
	require.NoError(t, cmd.Start())
	lines := bufio.NewScanner(progress)
	for range 2 { // until the second workload has begun
		require.True(t, lines.Scan())
	}
	require.NoError(t, cmd.Process.Signal(os.Interrupt))
	_, err = io.Copy(io.Discard, progress)
	require.NoError(t, err)
	require.Error(t, cmd.Wait())
	assert.Equal(t, 130, cmd.ProcessState.ExitCode())
	assert.Equal(t, "transfer", readReport(t, dir).Comparisons[0].Workload)
}

package main

import (
	"bufio"
	"bytes"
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
	"golang.org/x/tools/benchmark/parse"

	"github.com/tandem/tandem/bench"
)

// TestMain lets the test binary stand in for the command.
func TestMain(m *testing.M) {
	if os.Getenv("STMBENCH_TEST_MAIN") != "" {
		main()
		return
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
	assert.Contains(t, stderr, "measuring bank goroutines=2 variables=1024 skew=0 reads=0 work=1µs (4 of 4)")
	report := readReport(t, dir)
	assert.Len(t, report.Comparisons, 4)
	assert.Len(t, report.Comparisons[0].Results[0].Conflicts.Samples, 1)
	assert.Equal(t, 8, strings.Count(string(read(t, dir, "report.html")), "<svg"), "cost and contention, along 4 series")
	set, err := parse.ParseSet(bytes.NewReader(read(t, dir, "results.txt")))
	require.NoError(t, err)
	assert.Len(t, set, 16)
	rounds := set["Benchmark/bank/goroutines=1/variables=1024/skew=0/reads=0/work=0s/approach=one_mutex"]
	require.Len(t, rounds, 1)
	assert.InDelta(t, report.Comparisons[0].Results[1].Cost.Median, rounds[0].NsPerOp, 0.01)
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
		"the limit is 100000000":       {"-variables=2147483647"},
		"the limit here is 1000000":    {"-workload=token", "-variables=2000000"},
		"the limit is 100000\n":        {"-goroutines=2147483647"},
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

func TestTheMemoryProfileHoldsTheWorkload(t *testing.T) {
	dir := t.TempDir()
	status, _, stderr := stmbench("-workload=vacation", "-profile=mem", "-out", dir)
	require.Zero(t, status, stderr)
	p, err := profile.ParseData(read(t, dir, "mem-stm.pprof"))
	require.NoError(t, err)
	assert.Contains(t, p.String(), "workloads.(*agency).book")
}

func TestAReportWithNoSweepGetsOneOfTheBanksWork(t *testing.T) {
	dir := t.TempDir()
	status, _, stderr := stmbench("-workload=hot,bank", "-out", dir)
	require.Zero(t, status, stderr)
	assert.Len(t, readReport(t, dir).Comparisons, 7)
	assert.Contains(t, stderr, "(7 of 7)")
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
	assert.True(t, readReport(t, dir).Partial)
}

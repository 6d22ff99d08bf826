package stmprof_test

import (
	"io"
	"log"
	"os"
	"os/exec"
	"os/signal"
	"path/filepath"
	"runtime"
	"runtime/pprof"
	"runtime/trace"
	"testing"
	"time"

	pprofile "github.com/google/pprof/profile"
	"github.com/pkg/profile"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tandem/tandem/internal/check/testkit"
	"github.com/tandem/tandem/stmprof"
	"github.com/tandem/tandem/tvar"
)

// stderrOf returns what f writes to standard error, other than through package log.
func stderrOf(t *testing.T, f func()) string {
	file, err := os.Create(filepath.Join(t.TempDir(), "stderr"))
	require.NoError(t, err)
	defer func(original *os.File) { os.Stderr = original }(os.Stderr)
	os.Stderr = file
	f()
	require.NoError(t, file.Close())
	return read(t, file.Name())
}

func read(t *testing.T, path ...string) string {
	content, err := os.ReadFile(filepath.Join(path...))
	require.NoError(t, err)
	return string(content)
}

func parse(t *testing.T, dir, name string) *pprofile.Profile {
	parsed, err := pprofile.ParseData([]byte(read(t, dir, name)))
	require.NoError(t, err)
	return parsed
}

func filesIn(t *testing.T, dir string) (names []string) {
	entries, err := os.ReadDir(dir)
	require.NoError(t, err)
	for _, e := range entries {
		names = append(names, e.Name())
	}
	return names
}

// assertRecords checks that a Record works, and so that nothing was left running before it.
func assertRecords(t *testing.T, file string, options ...func(*profile.Profile)) {
	dir := t.TempDir()
	assert.Empty(t, stderrOf(t, func() { stmprof.Record(dir, append(options, profile.Quiet)...).Stop() }))
	assert.ElementsMatch(t, []string{file, "conflict.pprof", "summary.txt"}, filesIn(t, dir))
	assert.NotEmpty(t, read(t, dir, file))
}

func assertRefuses(t *testing.T, why, dir string, options ...func(*profile.Profile)) {
	said := stderrOf(t, func() { stmprof.Record(dir, options...).Stop() })
	assert.Regexp(t, "^stmprof: not recording: .*"+why+".*\n$", said)
}

func TestRecordWritesBothSidesOfItsOwnSpan(t *testing.T) {
	setMutexFraction(t, 7)
	for range 2 {
		dir := filepath.Join(t.TempDir(), "new", "folder")
		recording := stmprof.Record(dir, profile.Quiet)
		lockSite, conflictSite := contend(t), lose(new(tvar.Var[int]), 1, 0)
		testkit.Parallel(4, func(int) { recording.Stop() })

		assert.Equal(t, 7, runtime.SetMutexProfileFraction(-1))
		assert.Contains(t, read(t, dir, "summary.txt"), "in 1 wait: the lock released at "+lockSite)
		assert.Contains(t, read(t, dir, "summary.txt"), "in 1 conflict: at "+conflictSite)
		locks, conflicts := parse(t, dir, "mutex.pprof"), parse(t, dir, "conflict.pprof")
		assert.EqualValues(t, 1, waitsAt(locks, lockSite))
		assert.Equal(t, conflictSite, placeOf(conflicts.Sample[0]))
		assert.Equal(t, []int64{locks.TimeNanos, locks.DurationNanos}, []int64{conflicts.TimeNanos, conflicts.DurationNanos})
	}
}

func TestRecordRunsEveryModeOfPkgProfile(t *testing.T) {
	setMutexFraction(t, 0)
	for file, mode := range map[string]func(*profile.Profile){
		"cpu.pprof": profile.CPUProfile, "mem.pprof": profile.MemProfileAllocs, "mutex.pprof": profile.MutexProfile,
		"block.pprof": profile.BlockProfile, "trace.out": profile.TraceProfile, "clock.pprof": profile.ClockProfile,
		"goroutine.pprof": profile.GoroutineProfile, "threadcreation.pprof": profile.ThreadcreationProfile,
	} {
		assertRecords(t, file, mode)
		assert.Zero(t, runtime.SetMutexProfileFraction(-1), file)
	}
}

func TestRecordRefusesAFolderThatItCannotFillAndLosesNothing(t *testing.T) {
	for _, name := range []string{"mutex.pprof", "conflict.pprof", "summary.txt"} {
		dir := t.TempDir()
		require.NoError(t, os.Mkdir(filepath.Join(dir, name), 0o700))
		assertRefuses(t, name+" is not a regular file", dir)
		assert.Equal(t, []string{name}, filesIn(t, dir))
	}
	dir := t.TempDir()
	earlier := filepath.Join(dir, "mutex.pprof")
	require.NoError(t, os.WriteFile(earlier, []byte("earlier"), 0o400))
	assertRefuses(t, "mutex.pprof", filepath.Join(earlier, "below"))
	if os.Geteuid() != 0 { // who may write any file
		assertRefuses(t, "denied", dir)
	}
	assertRefuses(t, "an option is nil", dir, nil)
	assert.Equal(t, "earlier", read(t, earlier))
	assertRecords(t, "mutex.pprof")
}

func TestRecordLeavesWhatIsRunningAlone(t *testing.T) {
	t.Run("a Record", func(t *testing.T) {
		dir := t.TempDir()
		first := stmprof.Record(dir, profile.Quiet)
		assertRefuses(t, "running already", dir)
		lose(new(tvar.Var[int]), 1, 0)
		first.Stop()
		assert.Contains(t, read(t, dir, "summary.txt"), "commits 1,")
	})
	t.Run("a profiler", func(t *testing.T) {
		start(t, 0)
		assertRefuses(t, "running already", t.TempDir())
	})
	t.Run("profile.Start", func(t *testing.T) {
		logsTo := log.Writer()
		defer profile.Start(profile.MutexProfile, profile.ProfilePath(t.TempDir()), profile.NoShutdownHook, profile.Quiet).Stop()
		assertRefuses(t, `profile\.Start is running`, t.TempDir())
		assert.Equal(t, 1, runtime.SetMutexProfileFraction(-1))
		assert.Same(t, logsTo, log.Writer())
	})
	t.Run("a CPU profile", func(t *testing.T) {
		_ = pprof.StartCPUProfile(io.Discard) // if it fails, one is running as well
		defer pprof.StopCPUProfile()
		assertRefuses(t, "already in use", t.TempDir(), profile.CPUProfile)
		assertRecords(t, "mutex.pprof")
		assert.Error(t, pprof.StartCPUProfile(io.Discard))
	})
	t.Run("a trace", func(t *testing.T) {
		_ = trace.Start(io.Discard) // likewise
		defer trace.Stop()
		assertRefuses(t, "already enabled", t.TempDir(), profile.TraceProfile)
		assert.True(t, trace.IsEnabled())
	})
	assertRecords(t, "mutex.pprof")
}

func TestRecordsFolderCountsOverAnOptionAndOutlastsAChangeOfDirectory(t *testing.T) {
	other := t.TempDir()
	assertRecords(t, "mutex.pprof", profile.ProfilePath(other))
	assert.Empty(t, filesIn(t, other))

	t.Chdir(other)
	recording := stmprof.Record("", profile.ProfilePath("prof"), profile.Quiet)
	t.Chdir(t.TempDir())
	recording.Stop()
	assert.Len(t, filesIn(t, filepath.Join(other, "prof")), 3)
}

func TestRecordSaysWhereItsFilesAreOrThatTheyAreLost(t *testing.T) {
	temporary := t.TempDir()
	t.Setenv("TMPDIR", temporary)
	t.Setenv("TMP", temporary)
	said := stderrOf(t, func() { stmprof.Record("").Stop() })
	assert.Equal(t, "stmprof: see "+filepath.Join(temporary, filesIn(t, temporary)[0], "summary.txt")+"\n", said)

	dir := t.TempDir()
	recording := stmprof.Record(dir, profile.Quiet)
	require.NoError(t, os.Mkdir(filepath.Join(dir, "summary.txt"), 0o700))
	assert.Contains(t, stderrOf(t, recording.Stop), "stmprof: the recording is incomplete: ")
	parse(t, dir, "conflict.pprof")
}

// A child process interrupts itself. pkg/profile's hook would have it exit with 0.
func TestRecordLeavesCtrlCToTheProgram(t *testing.T) {
	const folder = "STMPROF_TEST_FOLDER"
	if runtime.GOOS == "windows" || signal.Ignored(os.Interrupt) {
		t.Skip("a process cannot interrupt itself here")
	}
	if dir := os.Getenv(folder); dir != "" {
		wantHook := func(p *profile.Profile) { *p = profile.Profile{}; profile.MutexProfile(p) }
		defer stmprof.Record(dir, wantHook).Stop()
		contend(t) // gives a hook's goroutine the time to register
		self, err := os.FindProcess(os.Getpid())
		require.NoError(t, err)
		require.NoError(t, self.Signal(os.Interrupt))
		time.Sleep(time.Minute)
		return
	}
	child := exec.Command(os.Args[0], "-test.run=^"+t.Name()+"$")
	child.Env = append(os.Environ(), folder+"="+t.TempDir())
	assert.EqualError(t, child.Run(), "signal: interrupt")
}

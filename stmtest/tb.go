package stmtest

import (
	"context"
	"fmt"
	"io"
	"runtime"
	"strings"
	"sync"
	"testing"

	"github.com/tandem/tandem/stmtest/internal/stacks"
)

// A tb is a scenario's testing.TB. It keeps failures and logs for the trial, and leaves the rest,
// such as TempDir, to the bubble's own T.
type tb struct {
	testing.TB
	trial  *trial
	ctx    context.Context
	cancel context.CancelFunc

	mu       sync.Mutex // guards the rest
	cleanups []func()
	helpers  map[string]bool
}

func newTB(t *testing.T, tr *trial) *tb {
	ctx, cancel := context.WithCancel(context.Background())
	return &tb{TB: t, trial: tr, ctx: ctx, cancel: cancel, helpers: map[string]bool{}}
}

// run is the scenario's own goroutine.
func (t *tb) run(scenario func(testing.TB)) {
	t.trial.begin()
	defer t.trial.end()
	defer t.cleanUp()
	defer t.cancel()
	t.call(func() { scenario(t) })
}

func (t *tb) call(f func()) {
	returned := false
	defer func() {
		if value := recover(); value != nil {
			t.trial.notePanic(value)
		} else if !returned && !t.Skipped() {
			t.trial.fail(reported, "", "the scenario called runtime.Goexit; if that was the test's own t.FailNow, use the scenario's TB instead")
		}
	}()
	f()
	returned = true
}

// notePanic must be called while the panic's frames are still on the stack.
func (tr *trial) notePanic(value any) {
	message := fmt.Sprint(value)
	if message == "wait already in progress" {
		tr.fail(uncontrolled, "", "the scenario calls synctest.Wait, which stmtest needs for itself; use time.Sleep, which also lets all other goroutines block")
		return
	}
	tr.fail(panicked, stacks.Here().Position(), "panic: "+message)
}

func (t *tb) cleanUp() {
	t.mu.Lock()
	n := len(t.cleanups)
	if n == 0 {
		t.mu.Unlock()
		return
	}
	last := t.cleanups[n-1]
	t.cleanups = t.cleanups[:n-1]
	t.mu.Unlock()
	defer t.cleanUp() // deferred, so that FailNow in one does not skip the rest
	t.call(last)
}

func (t *tb) Cleanup(f func()) {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.cleanups = append(t.cleanups, f)
}

func (t *tb) Context() context.Context { return t.ctx }

func (t *tb) Helper() {
	var pc [1]uintptr
	runtime.Callers(2, pc[:])
	frame, _ := runtime.CallersFrames(pc[:]).Next()
	t.mu.Lock()
	defer t.mu.Unlock()
	t.helpers[frame.Function] = true
}

// position returns the user's line that has called t, outside any helper.
func (t *tb) position() string {
	t.mu.Lock()
	defer t.mu.Unlock()
	frame := stacks.Caller(func(function string) bool { return t.helpers[function] })
	return stacks.Site{File: frame.File, Line: frame.Line}.Position()
}

func (t *tb) Error(args ...any)                 { t.report(fmt.Sprintln(args...)) }
func (t *tb) Errorf(format string, args ...any) { t.report(fmt.Sprintf(format, args...)) }
func (t *tb) Fail()                             { t.report("the scenario failed") }
func (t *tb) report(message string)             { t.trial.fail(reported, t.position(), message) }

func (t *tb) FailNow() {
	t.Fail()
	runtime.Goexit()
}

func (t *tb) Fatal(args ...any) {
	t.Error(args...)
	runtime.Goexit()
}

func (t *tb) Fatalf(format string, args ...any) {
	t.Errorf(format, args...)
	runtime.Goexit()
}

func (t *tb) Failed() bool {
	t.trial.mu.Lock()
	defer t.trial.mu.Unlock()
	return t.trial.fault != nil
}

func (t *tb) Log(args ...any)                 { t.log(fmt.Sprintln(args...)) }
func (t *tb) Logf(format string, args ...any) { t.log(fmt.Sprintf(format, args...)) }
func (t *tb) Output() io.Writer               { return output{t.trial} }

func (t *tb) log(message string) {
	_, _ = fmt.Fprintf(t.Output(), "%s: %s\n", t.position(), strings.TrimSuffix(message, "\n"))
}

type output struct{ trial *trial }

func (o output) Write(p []byte) (int, error) {
	o.trial.mu.Lock()
	defer o.trial.mu.Unlock()
	o.trial.output = append(o.trial.output, p...)
	return len(p), nil
}

func (t *tb) Skip(args ...any) {
	t.Log(args...)
	t.SkipNow()
}

func (t *tb) Skipf(format string, args ...any) {
	t.Logf(format, args...)
	t.SkipNow()
}

func (t *tb) SkipNow() {
	t.trial.mu.Lock()
	t.trial.skipped = true
	t.trial.mu.Unlock()
	runtime.Goexit()
}

func (t *tb) Skipped() bool {
	t.trial.mu.Lock()
	defer t.trial.mu.Unlock()
	return t.trial.skipped
}

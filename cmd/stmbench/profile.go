package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"slices"
	"time"

	"github.com/pkg/profile"

	"github.com/tandem/tandem/bench"
	"github.com/tandem/tandem/stmprof"
)

const (
	conflictKind = "conflict"
	profileKinds = "cpu, mem, mutex, block, trace or " + conflictKind

	// sideVariable tells a child process which side to profile. The runtime's
	// profiles add up over a process, so each side needs one of its own.
	sideVariable = "STMBENCH_PROFILE_SIDE"
)

// sides name a workload's first two approaches.
var sides = []string{"stm", "baseline"}

var runtimeProfiles = map[string]func(*profile.Profile){
	"cpu": profile.CPUProfile, "mem": profile.MemProfileAllocs, "mutex": profile.MutexProfile,
	"block": profile.BlockProfile, "trace": profile.TraceProfile,
}

func (c *config) profileFiles() []string {
	switch c.profile {
	case "":
		return nil
	case conflictKind:
		return []string{"conflict.pprof"}
	case "trace":
		return []string{"trace-stm.out", "trace-baseline.out"}
	}
	return []string{c.profile + "-stm.pprof", c.profile + "-baseline.pprof"}
}

// writeProfiles runs the workloads again, so that profiling slows no measurement.
func (c *config) writeProfiles(ctx context.Context) error {
	if c.profile == conflictKind {
		profiler, err := stmprof.Start(stmprof.Options{SampleEvery: 4})
		if err != nil {
			return err
		}
		defer profiler.Stop()
		return errors.Join(c.runSide(ctx, 0), c.writeFile(c.profileFiles()[0], profiler.WriteConflictProfile))
	}
	self, err := os.Executable()
	if err != nil {
		return err
	}
	for _, side := range sides {
		child := exec.CommandContext(ctx, self, c.args...)
		child.Env, child.Stderr = append(os.Environ(), sideVariable+"="+side), os.Stderr
		child.Cancel, child.WaitDelay = func() error { return child.Process.Signal(os.Interrupt) }, 10*time.Second
		if err := child.Run(); err != nil {
			return errors.Join(ctx.Err(), fmt.Errorf("profiling %s: %w", side, err))
		}
	}
	return nil
}

// profileSide is the child's work. pkg/profile exits if it cannot create its file,
// and ignores errors in writing it, so it gets a fresh folder from which the file
// is copied. NoShutdownHook leaves interrupts to main.
func (c *config) profileSide(ctx context.Context, side string) error {
	i := slices.Index(sides, side)
	if i < 0 || runtimeProfiles[c.profile] == nil {
		return errors.New(sideVariable + " is for stmbench's own use; unset it")
	}
	scratch, err := os.MkdirTemp("", "stmbench")
	if err != nil {
		return err
	}
	defer func() { _ = os.RemoveAll(scratch) }()
	running := profile.Start(runtimeProfiles[c.profile], profile.ProfilePath(scratch), profile.NoShutdownHook, profile.Quiet)
	err = c.runSide(ctx, i)
	runtime.GC() // the memory profile is as of the last collection
	running.Stop()

	name := c.profileFiles()[i]
	return errors.Join(err, c.writeFile(name, func(w io.Writer) error {
		data, err := os.ReadFile(filepath.Join(scratch, c.profile+filepath.Ext(name)))
		if err == nil && len(data) == 0 {
			err = errors.New("the profile is empty; is the temporary folder full?")
		}
		if err == nil {
			_, err = w.Write(data)
		}
		return err
	}))
}

// runSide runs the ith approach of each workload, for at least a second in all,
// since a CPU profile has only 100 samples in one.
func (c *config) runSide(ctx context.Context, i int) error {
	workloads, o := slices.Clone(c.workloads), c.options
	for j := range workloads {
		workloads[j].Approaches = workloads[j].Approaches[i : i+1]
	}
	fmt.Fprintln(os.Stderr, "profiling", sides[i])
	o.Progress, o.Duration = nil, max(o.Duration, time.Second/time.Duration(o.Rounds*len(workloads)))
	_, err := bench.Run(ctx, o, workloads...)
	return err
}

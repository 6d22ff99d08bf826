package stmprof

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"log"
	"reflect"
	"runtime/pprof"
	"runtime/trace"
	"slices"

	"github.com/pkg/profile"
)

// This file starts pkg/profile, which reports no error: it ends the process by log.Fatal,
// or in its CPU mode takes over another's profile. So all that can fail is tried first.

const mutexFile = "mutex.pprof"

// A mode is one of pkg/profile's.
type mode struct {
	option func(*profile.Profile)
	file   string
	// start and stop are set if the runtime lets only one such profile run.
	start func(io.Writer) error
	stop  func()
}

var modes = []mode{
	{option: profile.MutexProfile, file: mutexFile},
	{option: profile.CPUProfile, file: "cpu.pprof", start: pprof.StartCPUProfile, stop: pprof.StopCPUProfile},
	{option: profile.TraceProfile, file: "trace.out", start: trace.Start, stop: trace.Stop},
	{option: profile.MemProfile, file: "mem.pprof"},
	{option: profile.BlockProfile, file: "block.pprof"},
	{option: profile.GoroutineProfile, file: "goroutine.pprof"},
	{option: profile.ThreadcreationProfile, file: "threadcreation.pprof"},
	{option: profile.ClockProfile, file: "clock.pprof"},
}

// settings are what Record's arguments come to.
type settings struct {
	profile profile.Profile
	mode    mode
	dir     string
	isQuiet bool
}

func settingsOf(dir string, options []func(*profile.Profile)) (s settings, err error) {
	profile.MemProfile(&s.profile) // for its rate, which MemProfileHeap alone would leave at 0
	profile.MutexProfile(&s.profile)
	for _, option := range options {
		if option == nil {
			return s, errors.New("an option is nil; pass those of github.com/pkg/profile")
		}
		option(&s.profile)
	}
	i := slices.IndexFunc(modes, func(m mode) bool {
		var sample profile.Profile
		m.option(&sample)
		return fieldOf(sample, "mode") == fieldOf(s.profile, "mode")
	})
	if i < 0 {
		return s, errors.New("the options name an unknown mode; pass one of those in github.com/pkg/profile v1.7.0")
	}
	s.mode, s.dir, s.isQuiet = modes[i], cmp.Or(dir, fieldOf(s.profile, "path")), fieldOf(s.profile, "quiet") == "true"
	return s, nil
}

// fieldOf prints one of p's fields, which are private. It returns "" if there is no such field.
func fieldOf(p profile.Profile, name string) string {
	if field := reflect.ValueOf(p).FieldByName(name); field.IsValid() {
		return fmt.Sprint(field)
	}
	return ""
}

// startSession needs a folder in which the mode's file can be written.
func (s *settings) startSession() (session interface{ Stop() }, err error) {
	if s.mode.start != nil {
		if err := s.mode.start(io.Discard); err != nil {
			return nil, fmt.Errorf("%w; stop that first, or pass another mode", err)
		}
		s.mode.stop()
	}
	ok := unlessStarted(func() {
		session = profile.Start(func(p *profile.Profile) { *p = s.profile }, profile.ProfilePath(s.dir), profile.NoShutdownHook)
	})
	if !ok {
		return nil, errors.New("profile.Start is running already; remove that call, and pass its options to Record")
	}
	return session, nil
}

// unlessStarted calls start, and returns false if that has logged pkg/profile's refusal of a
// second start. This alone cannot be tried first, since nothing tells whether the program has
// called profile.Start itself. But log.Fatal writes before it exits, and a writer can unwind.
func unlessStarted(start func()) (ok bool) {
	trap := &refusalTrap{log.Writer()}
	log.SetOutput(trap)
	defer func() {
		if log.Writer() == io.Writer(trap) { // or else the program has set another meanwhile
			log.SetOutput(trap.next)
		}
		if recovered := recover(); recovered != nil && recovered != trap {
			panic(recovered)
		}
	}()
	start()
	return true
}

// A refusalTrap passes on all that is logged, but panics at the refusal.
type refusalTrap struct{ next io.Writer }

func (t *refusalTrap) Write(line []byte) (int, error) {
	if bytes.HasSuffix(line, []byte("profile: Start() already called\n")) {
		panic(t)
	}
	return t.next.Write(line)
}

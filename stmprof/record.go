package stmprof

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"sync"

	"github.com/pkg/profile"
)

const (
	conflictFile = "conflict.pprof"
	summaryFile  = "summary.txt"
)

// Record profiles both locks and transactions until Stop, in one line:
//
//	defer stmprof.Record("prof").Stop()
//
// It runs github.com/pkg/profile, in its mutex mode unless the options name another.
// Beside that package's file in dir, Stop writes conflict.pprof, and summary.txt with the
// text of [Profiler.WriteText], for the same span. Stopping twice is fine.
//
// dir counts over a ProfilePath among the options. With neither, the files go to a new
// temporary folder.
//
// If Record cannot record, it says why on standard error, and the program goes on. That
// includes a second Record, and a profiler from [Start]. It takes the place of
// profile.Start, which must not be running. It leaves signals to the program, so use
// signal.NotifyContext to have Ctrl-C return through the deferred Stop.
func Record(dir string, options ...func(*profile.Profile)) interface{ Stop() } {
	r, err := startRecording(dir, options)
	if err != nil {
		complain("not recording", err)
		return stopper(func() {})
	}
	return stopper(sync.OnceFunc(r.stop))
}

type stopper func()

func (stop stopper) Stop() { stop() }

func complain(outcome string, err error) { fmt.Fprintf(os.Stderr, "stmprof: %s: %v\n", outcome, err) }

type recording struct {
	settings
	profiler *Profiler
	session  interface{ Stop() } // pkg/profile's
}

// recordings lets one recording start or stop at a time. Its profiler, of which there can
// be only one, then keeps a second away from pkg/profile and from the files.
var recordings sync.Mutex

func startRecording(dir string, options []func(*profile.Profile)) (_ *recording, err error) {
	r := new(recording)
	r.settings, err = settingsOf(dir, options)
	if err != nil {
		return nil, err
	}
	recordings.Lock()
	defer recordings.Unlock()
	r.profiler, err = Start(Options{Locks: true})
	if err != nil {
		return nil, errors.New("another Record, or a profiler from Start, is running already; stop it first")
	}
	err = r.prepareFolder()
	if err == nil {
		r.session, err = r.startSession()
	}
	if err != nil {
		r.profiler.Stop()
		return nil, err
	}
	return r, nil
}

// prepareFolder finds out now, and not after an hour's recording, whether the files can be written.
func (r *recording) prepareFolder() (err error) {
	if r.dir == "" {
		r.dir, err = os.MkdirTemp("", "profile")
	} else {
		r.dir, err = filepath.Abs(r.dir) // the program may change its directory before Stop
	}
	if err != nil {
		return err
	}
	err = os.MkdirAll(r.dir, 0o777)
	for _, name := range []string{r.mode.file, conflictFile, summaryFile} {
		if err == nil {
			err = checkWritable(filepath.Join(r.dir, name))
		}
	}
	return err
}

// checkWritable opens the file as os.Create would, but leaves it as it was, or absent.
func checkWritable(file string) error {
	info, err := os.Stat(file)
	if err == nil && !info.Mode().IsRegular() {
		return fmt.Errorf("%s is not a regular file; remove it, or pass another folder", file)
	}
	if _, err := os.Lstat(file); errors.Is(err, fs.ErrNotExist) {
		defer func() { _ = os.Remove(file) }() // at worst an empty file is left
	}
	f, err := os.OpenFile(file, os.O_RDWR|os.O_CREATE, 0o666)
	if err != nil {
		return err
	}
	return f.Close()
}

func (r *recording) stop() {
	recordings.Lock()
	defer recordings.Unlock()
	p := r.profiler
	r.session.Stop()
	p.Stop() // last, since pkg/profile sets the mutex profile's rate to 0 and not to what it was

	err := errors.Join(r.save(summaryFile, p.WriteText), r.save(conflictFile, p.WriteConflictProfile))
	if r.mode.file == mutexFile { // pkg/profile has written the totals of the process, earlier spans included
		err = errors.Join(err, r.save(mutexFile, func(w io.Writer) error { return p.writeMutexProfile(w, p.start) }))
	}
	if err != nil {
		complain("the recording is incomplete", err)
	} else if !r.isQuiet {
		fmt.Fprintf(os.Stderr, "stmprof: see %s\n", filepath.Join(r.dir, summaryFile))
	}
}

func (r *recording) save(name string, write func(io.Writer) error) error {
	var content bytes.Buffer
	if err := write(&content); err != nil {
		return err
	}
	return os.WriteFile(filepath.Join(r.dir, name), content.Bytes(), 0o666)
}

// Package stacks reads goroutines' stacks: which bubble one is in, and at which of the user's lines.
package stacks

import (
	"fmt"
	"iter"
	"os"
	"path"
	"reflect"
	"runtime"
	"slices"
	"strings"
	"sync"
)

// A Site is the place in the user's code from which a stack leads into Tandem.
type Site struct {
	File      string // empty if the stack has none of the user's code
	Line      int
	Operation string // what was called there, such as "tvar.Var.Load"; empty if it is not Tandem's
	NoStep    bool   // a goroutine must not stop here
	TrieLine  int    // the line of the hash map's lookup, if the stack is in one
}

// Position returns the file's base name and the line.
func (s Site) Position() string {
	if s.File == "" {
		return "-"
	}
	return fmt.Sprintf("%s:%d", path.Base(s.File), s.Line)
}

// Source returns the text of the line, or nothing if the file cannot be read.
func (s Site) Source() string {
	text, _ := os.ReadFile(s.File)
	lines := strings.Split(string(text), "\n")
	if s.Line < 1 || s.Line > len(lines) {
		return ""
	}
	return strings.Join(strings.Fields(lines[s.Line-1]), " ")
}

type callers [48]uintptr

var sites sync.Map // from callers to Site, since symbols are slow to look up

// Here returns the caller's site.
func Here() Site {
	var pcs callers
	n := runtime.Callers(2, pcs[:])
	if site, ok := sites.Load(pcs); ok {
		return site.(Site)
	}
	site := siteOf(framesOf(slices.Clone(pcs[:n])))
	sites.Store(pcs, site)
	return site
}

// Caller returns the user's innermost frame whose function skip does not reject.
func Caller(skip func(function string) bool) runtime.Frame {
	var pcs callers
	for frame := range framesOf(pcs[:runtime.Callers(2, pcs[:])]) {
		if isUsers(frame) && !skip(frame.Function) {
			return frame
		}
	}
	return runtime.Frame{}
}

func framesOf(pcs []uintptr) iter.Seq[runtime.Frame] {
	return func(yield func(runtime.Frame) bool) {
		frames := runtime.CallersFrames(pcs)
		for {
			frame, more := frames.Next()
			if !yield(frame) || !more {
				return
			}
		}
	}
}

// siteOf takes frames from the innermost. The operation is the outermost of Tandem's below the
// user's line, but stm's own count last: in stm.Eval(box.Take), Take says more.
func siteOf(frames iter.Seq[runtime.Frame]) (site Site) {
	for frame := range frames {
		file, ours := libraryFile(frame)
		switch dir := path.Dir(file); {
		case file == "sched/lane.go": // which calls the policy, under the executor's mutex
			site.NoStep = true
		case file == "tdata/internal/hashtrie/level.go": // whose hooks depend on the hashes, and only mend hints
			site.NoStep = true
		case site.File == "" && dir == "tdata/internal/hashtrie":
			site.TrieLine = frame.Line
		case site.File != "" || strings.Contains(dir, "internal") || dir == "stmtest":
		case ours && (dir != "stm" || site.Operation == "" || strings.HasPrefix(site.Operation, "stm.")):
			site.Operation = operationName(dir, frame.Function)
		case isUsers(frame):
			site.File, site.Line = frame.File, frame.Line
		}
	}
	return site
}

var decorations = strings.NewReplacer("[...]", "", "(*", "", ")", "", "-fm", "")

// operationName keeps the exported part of a function's name, or else only its package.
func operationName(pkg, function string) string {
	parts := strings.Split(decorations.Replace(path.Base(function)), ".")
	last := parts[len(parts)-1]
	if parts[0] != pkg || last == "" || last[0] < 'A' || last[0] > 'Z' {
		return pkg
	}
	return strings.Join(parts, ".")
}

// Frames are told apart by their files, since a closure that has been inlined takes its caller's name.
var (
	libraryRoot  = strings.TrimSuffix(fileOf(reflect.ValueOf(Site.Position)), "stmtest/internal/stacks/site.go")
	standardRoot = strings.TrimSuffix(fileOf(reflect.ValueOf(strings.Fields)), "strings/strings.go") // empty under -trimpath

	libraryDirs = strings.Fields("internal stm tvar retry orelse tmvar tdata sevent schan task sched spoll stmprof stmtest")
	notUsers    = strings.Fields("runtime. internal/ sync. testing. testing/ time. context. iter. slices. maps. github.com/stretchr/testify/")
)

func fileOf(function reflect.Value) string {
	file, _ := runtime.FuncForPC(function.Pointer()).FileLine(function.Pointer())
	return file
}

// libraryFile returns the frame's file from the module's root, if it is part of the library.
func libraryFile(frame runtime.Frame) (file string, ok bool) {
	file, ok = strings.CutPrefix(frame.File, libraryRoot)
	top, _, _ := strings.Cut(file, "/")
	if !ok || !slices.Contains(libraryDirs, top) || strings.HasSuffix(file, "_test.go") {
		return "", false
	}
	return file, true
}

func isUsers(frame runtime.Frame) bool {
	_, ours := libraryFile(frame)
	standard := standardRoot != "" && strings.HasPrefix(frame.File, standardRoot)
	return !ours && !standard && path.Ext(frame.File) == ".go" &&
		!slices.ContainsFunc(notUsers, func(prefix string) bool { return strings.HasPrefix(frame.Function, prefix) })
}

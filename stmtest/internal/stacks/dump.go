package stacks

import (
	"runtime"
	"slices"
	"strconv"
	"strings"
	"sync/atomic"
)

// A Header is the first line of a stack trace: "goroutine 7 [chan receive (durable), synctest bubble 3]:".
type Header struct {
	ID      uint64
	Bubble  uint64 // 0 outside any
	State   string // such as "chan receive"
	Durable bool   // only the bubble can end its wait
}

// IsRunning reports whether the goroutine needs nothing but a core.
func (h Header) IsRunning() bool { return h.State == "running" || h.State == "runnable" }

// A Goroutine is a stack trace.
type Goroutine struct {
	Header
	Site      Site // the go statement, if the stack itself has none of the user's code
	IsHarness bool // it is one of those with which synctest runs the bubble
}

// CurrentHeader returns the caller's.
func CurrentHeader() Header {
	var buf [128]byte
	return parseHeader(string(buf[:runtime.Stack(buf[:], false)]))
}

// Current returns the caller's goroutine.
func Current() Goroutine { return parse(dump(false, 4<<10)) }

// lastDump is the size of the last dump of all stacks, which spares the next a buffer that is too
// small. It is atomic because parallel tests share it.
var lastDump atomic.Int64

// InBubble returns the goroutines of a bubble. It stops the world.
func InBubble(bubble uint64) (found []Goroutine) {
	all := dump(true, 1<<20+int(lastDump.Load()))
	lastDump.Store(int64(len(all)))
	for trace := range strings.SplitSeq(all, "\n\n") {
		if parseHeader(trace).Bubble == bubble {
			found = append(found, parse(trace))
		}
	}
	return found
}

func dump(all bool, size int) string {
	for ; ; size *= 4 {
		buf := make([]byte, size)
		if n := runtime.Stack(buf, all); n < size {
			return string(buf[:n])
		}
	}
}

func parseHeader(trace string) (h Header) {
	line, _, _ := strings.Cut(trace, "\n")
	h.ID = leadingNumber(strings.TrimPrefix(line, "goroutine "))
	_, bubble, _ := strings.Cut(line, "synctest bubble ")
	h.Bubble = leadingNumber(bubble)
	_, state, _ := strings.Cut(line, "[")
	state, _, _ = strings.Cut(state, ",")
	h.State, h.Durable = strings.CutSuffix(state, " (durable)")
	return h
}

func leadingNumber(s string) uint64 {
	digits := len(s) - len(strings.TrimLeft(s, "0123456789"))
	n, _ := strconv.ParseUint(s[:digits], 10, 64)
	return n
}

// parse reads pairs of lines: a call, and then its indented "file:line +offset".
func parse(trace string) Goroutine {
	var frames []runtime.Frame
	lines := strings.Split(trace, "\n")
	for i := 1; i < len(lines); i++ {
		place, indented := strings.CutPrefix(lines[i], "\t")
		colon := strings.LastIndex(place, ":")
		if !indented || colon < 0 {
			continue
		}
		function, isCreator := strings.CutPrefix(lines[i-1], "created by ")
		if arguments := strings.LastIndex(function, "("); !isCreator && arguments >= 0 {
			function = function[:arguments]
		}
		frames = append(frames, runtime.Frame{Function: function, File: place[:colon], Line: int(leadingNumber(place[colon+1:]))})
	}
	return Goroutine{parseHeader(trace), siteOf(slices.Values(frames)), strings.Contains(trace, "\ntesting/synctest.")}
}

package stmprof

import (
	"fmt"
	"io"
	"net/http"
	"path"
	"strconv"
	"strings"
	"time"
)

// ServeHTTP serves the text of [Profiler.WriteText] where it is mounted, and the
// profiles at any path that ends in /conflict, /block or, with [Options].Locks, /mutex.
// With ?seconds=N, which is what go tool pprof -seconds sends, a profile covers only the
// next N seconds. Other paths below it are not found.
//
// The text shows stack traces, so mount it where only operators can reach it.
func (p *Profiler) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	w.Header().Set("X-Content-Type-Options", "nosniff")
	switch name := path.Base(r.URL.Path); {
	case name == "conflict":
		p.serveProfile(w, r, p.writeConflicts)
	case name == "block":
		p.serveProfile(w, r, p.writeWaits)
	case name == "mutex" && p.options.Locks:
		p.serveProfile(w, r, p.writeMutexProfile)
	case name == "mutex":
		http.Error(w, "stmprof: locks are not watched; start the profiler with Options.Locks", http.StatusNotFound)
	case p.isMountedAt(r):
		w.Header().Set("Content-Type", "text/plain; charset=utf-8")
		_ = p.WriteText(w) // only a client that has left can make it fail
	default:
		http.Error(w, fmt.Sprintf("stmprof: there is no %q; the profiles are conflict, block and mutex, and the text is at the path that ends in /", name), http.StatusNotFound)
	}
}

// isMountedAt tells the text's own path from a mistyped one, which should not stop the world.
func (p *Profiler) isMountedAt(r *http.Request) bool {
	dir, name := path.Split(r.URL.Path)
	if name == "" || strings.Contains(name, "stm") {
		return true
	}
	if r.Pattern != "" { // a ServeMux says whether the path was matched whole
		return !strings.HasSuffix(r.Pattern, "/") && !strings.HasSuffix(r.Pattern, "}")
	}
	// Another router may have been given this very path, unless it looks like one below ours.
	server, _ := r.Context().Value(http.ServerContextKey).(*http.Server)
	return server != nil && server.Handler != http.Handler(p) && !strings.Contains(path.Base(dir), "stm")
}

const maxSeconds = 24 * 60 * 60

func (p *Profiler) serveProfile(w http.ResponseWriter, r *http.Request, write func(io.Writer, mark) error) {
	from := p.start
	if query := r.URL.Query(); query.Has("seconds") {
		seconds, err := strconv.Atoi(query.Get("seconds"))
		if err != nil || seconds < 1 || seconds > maxSeconds {
			http.Error(w, fmt.Sprintf("stmprof: seconds is %q; pass a whole number from 1 to %d", query.Get("seconds"), maxSeconds), http.StatusBadRequest)
			return
		}
		interval := time.Duration(seconds) * time.Second
		if server, _ := r.Context().Value(http.ServerContextKey).(*http.Server); server != nil && server.WriteTimeout > 0 {
			_ = http.NewResponseController(w).SetWriteDeadline(time.Now().Add(interval + server.WriteTimeout)) // or the write fails
		}
		from = p.markNow()
		select {
		case <-time.After(interval):
		case <-r.Context().Done():
			http.Error(w, "stmprof: the request ended before the interval did", http.StatusRequestTimeout)
			return
		}
	}
	w.Header().Set("Content-Type", "application/octet-stream")
	_ = write(w, from) // only a client that has left can make it fail
}

package stmprof

import (
	"net/http"
	"path"
)

// ServeHTTP serves the two profiles at any path that ends in /conflict or /block,
// and the text of [Profiler.WriteText] at every other. That shows stack traces, so
// mount it where only operators can reach it.
func (p *Profiler) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	write, contentType := p.WriteText, "text/plain; charset=utf-8"
	switch path.Base(r.URL.Path) {
	case "conflict":
		write, contentType = p.WriteConflictProfile, "application/octet-stream"
	case "block":
		write, contentType = p.WriteBlockProfile, "application/octet-stream"
	}
	w.Header().Set("Content-Type", contentType)
	w.Header().Set("X-Content-Type-Options", "nosniff")
	_ = write(w) // only a client that has left can make it fail
}

package main

import (
	"bytes"
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"net/http"
	"os"
	"strings"

	"github.com/tandem/tandem/sched"
)

// A color is a request, for work that can run beside all other, or nil for the cache.
type color = *http.Request

type server struct {
	root     *os.Root // no path or link leads out of it
	executor *sched.Executor[color]
	cache    cache // belongs to the nil colour, and so has no lock
}

func newServer(root *os.Root, o sched.Options[color]) *server {
	return &server{root: root, executor: sched.New(o), cache: cache{files: map[string]cachedFile{}}}
}

// do runs f under a colour, and waits for it.
func (s *server) do(c color, f func() error) error {
	done := make(chan error, 1)
	err := s.executor.Submit(sched.Job[color]{
		Color: c,
		Run: func() {
			err := errors.New("the work panicked")
			defer func() { done <- err }()
			err = f()
		},
		Drop: func(err error) { done <- err },
	})
	if err != nil {
		return err
	}
	return <-done
}

func (s *server) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	if r.Method != http.MethodGet && r.Method != http.MethodHead {
		w.Header().Set("Allow", "GET, HEAD")
		http.Error(w, "only GET and HEAD are served", http.StatusMethodNotAllowed)
		return
	}
	switch err := s.respond(w, r); {
	case errors.Is(err, sched.ErrOverloaded), errors.Is(err, sched.ErrShutdown):
		w.Header().Set("Retry-After", "1")
		http.Error(w, "too busy; try again", http.StatusServiceUnavailable)
	case errors.Is(err, fs.ErrNotExist):
		http.NotFound(w, r)
	case err != nil:
		http.Error(w, "the file could not be read", http.StatusInternalServerError)
	}
}

func (s *server) respond(w http.ResponseWriter, r *http.Request) error {
	name := strings.TrimPrefix(r.URL.Path, "/")
	info, err := s.root.Stat(name)
	if err != nil || !info.Mode().IsRegular() {
		return fs.ErrNotExist
	}
	var content io.ReadSeeker
	if info.Size() <= maxCachedFile {
		data, err := s.cached(w, name, info)
		if err != nil {
			return err
		}
		content = bytes.NewReader(data)
	} else {
		file, err := s.root.Open(name)
		if err != nil {
			return err
		}
		defer func() { _ = file.Close() }()
		content = file
	}
	// Hashing is the heavy part. Each request's own colour spreads it over the workers.
	digest := sha256.New()
	if err := s.do(r, func() error { _, err := io.Copy(digest, content); return err }); err != nil {
		return err
	}
	if _, err := content.Seek(0, io.SeekStart); err != nil {
		return err
	}
	w.Header().Set("ETag", fmt.Sprintf(`"%x"`, digest.Sum(nil)))
	http.ServeContent(w, r, name, info.ModTime(), content)
	return nil
}

// cached returns a file's data. It reads the disk outside the cache's colour.
func (s *server) cached(w http.ResponseWriter, name string, info fs.FileInfo) (data []byte, err error) {
	var hit bool
	if err := s.do(nil, func() error { data, hit = s.cache.get(name, info); return nil }); err != nil {
		return nil, err
	}
	if hit {
		w.Header().Set("X-Cache", "hit")
		return data, nil
	}
	w.Header().Set("X-Cache", "miss")
	if data, err = s.root.ReadFile(name); err != nil {
		return nil, err
	}
	// If this is refused, the next request just misses again.
	_ = s.executor.Submit(sched.Job[color]{Run: func() { s.cache.put(name, info, data) }})
	return data, nil
}

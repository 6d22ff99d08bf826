package main

import (
	"crypto/sha256"
	"encoding/binary"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"slices"
	"time"

	"github.com/tandem/tandem/retry"
	"github.com/tandem/tandem/stm"
	"github.com/tandem/tandem/tdata"
)

type server struct {
	registry *registry
	views    views
	started  int64 // keeps an ETag from before a restart from matching
}

func newServer(l limits) *server {
	return &server{newRegistry(l), views{limits: l, open: map[string]view{}}, time.Now().UnixNano()}
}

func (s *server) routes() http.Handler {
	mux := http.NewServeMux()
	mux.Handle("PUT /instances/{id}", handle(s.put))
	mux.Handle("GET /instances/{id}", handle(byID(s.registry.get)))
	mux.Handle("DELETE /instances/{id}", handle(byID(s.registry.remove)))
	mux.Handle("GET /instances", handle(s.list, "service", "node", "address", "wait"))
	mux.Handle("POST /views", handle(s.openView))
	mux.Handle("GET /views/{id}", handle(s.page, "after", "limit"))
	mux.Handle("DELETE /views/{id}", handle(s.closeView))
	mux.Handle("GET /changes", handle(s.changes, "after", "limit", "wait"))
	return mux
}

// An action returns the answer to a request, or why there is none.
type action[T any] func(http.ResponseWriter, *http.Request) (T, error)

var errNotModified = errors.New("not modified")

// handle serves an action that takes the given parameters, and writes its answer as JSON.
func handle[T any](act action[T], parameters ...string) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		var answer T
		err := checkParameters(r, parameters)
		if err == nil {
			answer, err = act(w, r)
		}
		var refused *refusal
		switch {
		case err == nil:
			w.Header().Set("Content-Type", "application/json")
			_ = json.NewEncoder(w).Encode(answer) // it fails only if the client is gone
		case errors.Is(err, errNotModified):
			w.WriteHeader(http.StatusNotModified)
		case errors.As(err, &refused):
			http.Error(w, refused.reason, refused.status)
		default: // the request's context has ended
			http.Error(w, "the registry is shutting down", http.StatusServiceUnavailable)
		}
	}
}

func byID(step func(*stm.Tx, string) (instance, error)) action[instance] {
	return func(_ http.ResponseWriter, r *http.Request) (instance, error) {
		id := r.PathValue("id")
		return stm.EvalContext(r.Context(), func(tx *stm.Tx) (instance, error) { return step(tx, id) })
	}
}

func (s *server) put(w http.ResponseWriter, r *http.Request) (instance, error) {
	i, err := parseInstance(w, r)
	if err != nil {
		return i, err
	}
	return stm.EvalContext(r.Context(), func(tx *stm.Tx) (instance, error) { return s.registry.put(tx, i) })
}

// list is a blocking query. It waits on what it has read of one index, and on nothing else.
func (s *server) list(w http.ResponseWriter, r *http.Request) ([]instance, error) {
	index, key, err := s.filter(r)
	if err != nil {
		return nil, err
	}
	deadline, err := parseWait(r)
	if err != nil {
		return nil, err
	}
	known := r.Header.Get("If-None-Match")
	found, err := stm.EvalContext(r.Context(), func(tx *stm.Tx) ([]instance, error) {
		found := slices.AppendSeq([]instance{}, index.Equal(tx, key))
		if s.etag(found) == known {
			retry.Until(tx, deadline)
		}
		return found, nil
	})
	if err != nil {
		return nil, err
	}
	etag := s.etag(found)
	w.Header().Set("ETag", etag)
	if etag == known {
		return nil, errNotModified
	}
	return found, nil
}

// filter returns the index and the key that a list is asked for.
func (s *server) filter(r *http.Request) (index *tdata.Index[string, instance], key string, err error) {
	query, filters := r.URL.Query(), 0
	for name, x := range map[string]*tdata.Index[string, instance]{
		"service": s.registry.byService, "node": s.registry.byNode, "address": s.registry.byAddress,
	} {
		if query.Has(name) {
			index, key, filters = x, query.Get(name), filters+1
		}
	}
	switch {
	case filters != 1 || key == "":
		err = refuse(http.StatusBadRequest, "give one of service, node and address; to list all instances, POST /views")
	case index == s.registry.byAddress:
		key, err = parseAddress(key)
	}
	return index, key, err
}

// etag goes by revisions alone, since each stands for one version of one instance.
func (s *server) etag(list []instance) string {
	revisions := binary.AppendVarint(nil, s.started)
	for _, i := range list {
		revisions = binary.AppendVarint(revisions, i.Revision)
	}
	sum := sha256.Sum256(revisions)
	return fmt.Sprintf(`"%x"`, sum[:16])
}

type openedView struct {
	ID       string `json:"id"`
	Revision int64  `json:"revision"`
}

func (s *server) openView(http.ResponseWriter, *http.Request) (v openedView, err error) {
	v.ID, err = s.views.add(func(tx *stm.Tx) { v.Revision = s.registry.revision.Get(tx) })
	return v, err
}

func (s *server) page(_ http.ResponseWriter, r *http.Request) (p page, err error) {
	limit, err := parseLimit(r)
	if err != nil {
		return p, err
	}
	id, after := r.PathValue("id"), r.URL.Query().Get("after")
	missing := s.views.read(id, func(tx *stm.Tx) { p, err = s.registry.page(tx, after, limit) })
	return p, errors.Join(missing, err)
}

func (s *server) closeView(_ http.ResponseWriter, r *http.Request) (struct{}, error) {
	return struct{}{}, s.views.close(r.PathValue("id"))
}

func (s *server) changes(_ http.ResponseWriter, r *http.Request) ([]change, error) {
	after, badAfter := parseRevision(r)
	limit, badLimit := parseLimit(r)
	deadline, badWait := parseWait(r)
	if err := errors.Join(badAfter, badLimit, badWait); err != nil {
		return nil, err
	}
	return stm.EvalContext(r.Context(), func(tx *stm.Tx) ([]change, error) {
		found, err := s.registry.changes(tx, after, limit)
		if err == nil && len(found) == 0 {
			retry.Until(tx, deadline)
		}
		return found, err
	})
}

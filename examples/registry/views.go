package main

import (
	"crypto/rand"
	"net/http"
	"sync"
	"time"

	"github.com/tandem/tandem/stm"
)

// views are those that clients have open. Each keeps the old value of all that has
// changed since, so their number and their age are limited.
type views struct {
	limits limits
	mu     sync.RWMutex // guards open; a reader holds it so that its view is not closed first
	open   map[string]view
}

type view struct {
	*stm.View
	expiry *time.Timer
}

// add opens a view, runs first on it, and returns its id.
func (v *views) add(first func(*stm.Tx)) (string, error) {
	v.mu.Lock()
	defer v.mu.Unlock()
	if len(v.open) >= v.limits.views {
		return "", refuse(http.StatusTooManyRequests, "%d views are open; close one, or wait up to %v", len(v.open), v.limits.viewAge)
	}
	id := rand.Text()
	expire := func() { _ = v.close(id) } // its client may just have closed it
	v.open[id] = view{stm.OpenSnapshot(), time.AfterFunc(v.limits.viewAge, expire)}
	v.open[id].Read(first)
	return id, nil
}

func (v *views) read(id string, body func(*stm.Tx)) error {
	v.mu.RLock()
	defer v.mu.RUnlock()
	found, ok := v.open[id]
	if !ok {
		return v.missing(id)
	}
	found.Read(body)
	return nil
}

func (v *views) close(id string) error {
	v.mu.Lock()
	defer v.mu.Unlock()
	found, ok := v.open[id]
	if !ok {
		return v.missing(id)
	}
	delete(v.open, id)
	found.end()
	return nil
}

func (v *views) closeAll() {
	v.mu.Lock()
	defer v.mu.Unlock()
	for _, found := range v.open {
		found.end()
	}
	clear(v.open)
}

func (v *views) missing(id string) error {
	return refuse(http.StatusNotFound, "no view %q is open, and one lasts %v; POST /views for another", id, v.limits.viewAge)
}

func (v view) end() {
	v.expiry.Stop()
	v.Close()
}

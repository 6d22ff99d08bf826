package main

import (
	"errors"
	"iter"
	"net/http"

	"github.com/tandem/tandem/stm"
	"github.com/tandem/tandem/tdata"
	"github.com/tandem/tandem/tvar"
)

// An instance is one process that offers a service.
type instance struct {
	ID       string `json:"id"`
	Service  string `json:"service"`
	Node     string `json:"node"`
	Address  string `json:"address"`
	Revision int64  `json:"revision"` // of its last change
}

// A change is an entry of the feed.
type change struct {
	Revision int64    `json:"revision"`
	Deleted  bool     `json:"deleted"`
	Instance instance `json:"instance"`
}

// A registry is the whole state. Each method is a step of a transaction.
type registry struct {
	limits                       limits
	instances                    *tdata.Table[string, instance]
	byService, byNode, byAddress *tdata.Index[string, instance]

	// A change joins the feed in the transaction that makes it, so the feed is in the order of
	// commits, which hooks would not be. The price is that all writers conflict over revision.
	// Queries do not read it, or each would wake for every change.
	revision tvar.Var[int64]
	feed     tdata.SortedMap[int64, change]
}

func newRegistry(l limits) *registry {
	t := tdata.NewTable(func(i instance) string { return i.ID })
	return &registry{
		limits:    l,
		instances: t,
		byService: tdata.NewIndex(t, func(i instance) string { return i.Service }),
		byNode:    tdata.NewIndex(t, func(i instance) string { return i.Node }),
		byAddress: tdata.NewUniqueIndex(t, func(i instance) string { return i.Address }),
	}
}

func (r *registry) get(tx *stm.Tx, id string) (instance, error) {
	i, ok := r.instances.Get(tx, id)
	if !ok {
		return i, refuse(http.StatusNotFound, "no instance has the id %q", id)
	}
	return i, nil
}

// put returns i with its revision. To put what is there already is no change.
func (r *registry) put(tx *stm.Tx, i instance) (instance, error) {
	old, exists := r.instances.Get(tx, i.ID)
	i.Revision = old.Revision
	if i == old {
		return old, nil
	}
	if !exists && r.instances.Len(tx) >= r.limits.instances {
		return i, refuse(http.StatusConflict, "the registry is full, with %d instances; delete one first", r.limits.instances)
	}
	i.Revision = r.revision.Get(tx) + 1
	err := r.instances.Put(tx, i)
	if errors.Is(err, tdata.ErrDuplicate) {
		holder, _ := r.byAddress.Get(tx, i.Address)
		return i, refuse(http.StatusConflict, "instance %q has the address %s", holder.ID, i.Address)
	}
	r.record(tx, change{Revision: i.Revision, Instance: i})
	return i, err
}

func (r *registry) remove(tx *stm.Tx, id string) (instance, error) {
	old, err := r.get(tx, id)
	if err == nil {
		r.instances.Delete(tx, id)
		r.record(tx, change{r.revision.Get(tx) + 1, true, old})
	}
	return old, err
}

func (r *registry) record(tx *stm.Tx, c change) {
	r.revision.Set(tx, c.Revision)
	r.feed.Set(tx, c.Revision, c)
	r.feed.Delete(tx, c.Revision-int64(r.limits.changes))
}

// changes returns up to limit of those after a revision.
func (r *registry) changes(tx *stm.Tx, after int64, limit int) ([]change, error) {
	switch latest := r.revision.Get(tx); {
	case after > latest:
		return nil, refuse(http.StatusBadRequest, "after is %d, but the latest revision is %d", after, latest)
	case after < latest-int64(r.limits.changes):
		return nil, refuse(http.StatusGone, "only the last %d changes are kept; read a view, and go on from its revision", r.limits.changes)
	}
	found := []change{}
	for _, c := range r.feed.Range(tx, after+1, after+1+int64(limit)) {
		found = append(found, c)
	}
	return found, nil
}

// A page is a part of all instances, in the order of their services.
type page struct {
	Instances []instance `json:"instances"`
	Next      string     `json:"next,omitempty"` // the after of the next page, if there is one
}

// page goes on after the instance with that id, or starts if there is none.
func (r *registry) page(tx *stm.Tx, after string, limit int) (page, error) {
	rest := r.byService.All(tx)
	if after != "" {
		last, ok := r.instances.Get(tx, after)
		if !ok {
			return page{}, refuse(http.StatusBadRequest, "after is %q, which is not in this view; pass the last page's next", after)
		}
		rest = r.byService.After(tx, last)
	}
	return firstPage(rest, limit), nil
}

func firstPage(rest iter.Seq[instance], limit int) page {
	p := page{Instances: []instance{}}
	for i := range rest {
		if len(p.Instances) == limit {
			p.Next = p.Instances[limit-1].ID
			break
		}
		p.Instances = append(p.Instances, i)
	}
	return p
}

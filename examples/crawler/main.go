// Crawler shows a scheduler that takes the best URL, a connection slot and a rate
// token in one cancellable transaction. It never holds one while it waits for
// another, so a better URL that turns up meanwhile still goes first.
package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log"
	"strings"
	"time"

	"github.com/tandem/tandem/stm"
	"github.com/tandem/tandem/task"
	"github.com/tandem/tandem/tdata"
	"github.com/tandem/tandem/tvar"
)

type crawler struct {
	frontier *tdata.PriorityQueue[string]
	slots    *tdata.Semaphore
	rate     *tdata.Limiter
	seen     tdata.Set[string]
	pending  tvar.Var[int] // URLs that are queued or being fetched
}

func shallowFirst(a, b string) int { return cmp.Compare(strings.Count(a, "/"), strings.Count(b, "/")) }

func (c *crawler) add(tx *stm.Tx, url string) {
	if c.seen.Add(tx, url) && c.frontier.Put(tx, url) == nil {
		c.pending.Set(tx, c.pending.Get(tx)+1)
	}
}

func (c *crawler) next(tx *stm.Tx) (string, error) {
	url, err := c.frontier.Take(tx)
	if err == nil {
		c.slots.Acquire(tx, 1)
		c.rate.Acquire(tx, 1)
	}
	return url, err
}

func (c *crawler) finish(tx *stm.Tx, links []string) {
	for _, link := range links {
		c.add(tx, link)
	}
	c.slots.Release(tx, 1)
	c.pending.Set(tx, c.pending.Get(tx)-1)
	if c.pending.Get(tx) == 0 {
		c.frontier.Close(tx)
	}
}

// crawl fetches every page that start leads to, once, and at most one in each interval.
func crawl(ctx context.Context, start string, connections int, interval time.Duration, fetch func(url string) (links []string)) error {
	c := &crawler{frontier: tdata.NewPriorityQueue(shallowFirst), slots: tdata.NewSemaphore(connections), rate: tdata.NewLimiter(interval, 1)}
	stm.Atomically(func(tx *stm.Tx) { c.add(tx, start) })
	return task.Run(ctx, func(ctx context.Context, s *task.Scope) error {
		for {
			url, err := stm.EvalContext(ctx, c.next)
			if errors.Is(err, tdata.ErrClosed) {
				return nil
			} else if err != nil {
				return err
			}
			s.Go(func(context.Context) error {
				links := fetch(url)
				stm.Atomically(func(tx *stm.Tx) { c.finish(tx, links) })
				return nil
			})
		}
	})
}

// site stands in for the web.
var site = map[string][]string{
	"/":     {"/docs/api/stm", "/docs", "/blog"},
	"/docs": {"/", "/docs/guide"},
	"/blog": {"/about", "/docs"},
}

func main() {
	err := crawl(context.Background(), "/", 1, 5*time.Millisecond, func(url string) []string {
		fmt.Println(url)
		return site[url]
	})
	if err != nil {
		log.Fatal(err)
	}
}

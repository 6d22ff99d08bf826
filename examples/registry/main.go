// Registry is a service registry over HTTP, on a table with three indexes. It
// listens on 127.0.0.1 only, and keeps nothing when it ends.
//
//	go run ./examples/registry -port 8500
//	curl -X PUT 127.0.0.1:8500/instances/web-1 -d '{"service":"web","node":"a","address":"10.0.0.1:80"}'
//	curl -i '127.0.0.1:8500/instances?service=web'
//
// Its routes are:
//
//	PUT    /instances/{id}                 registers or replaces an instance; 409 if another has its address
//	GET    /instances/{id}                 returns one
//	DELETE /instances/{id}                 removes one
//	GET    /instances?service=S&wait=D     lists those of a service, or of a node= or an address=
//	POST   /views                          opens a view of the present state; 429 if too many are open
//	GET    /views/{id}?after=ID&limit=N    returns a page of that view, by service
//	DELETE /views/{id}                     closes a view before its age does
//	GET    /changes?after=R&limit=N&wait=D returns the changes after a revision; 410 if they are gone
//
// A list has an ETag. With that in If-None-Match, the query blocks until the list differs, or
// gives 304 after the wait. To mirror the registry, read a view and then the changes after its revision.
package main

import (
	"context"
	"flag"
	"fmt"
	"io"
	"log"
	"net"
	"net/http"
	"os"
	"os/signal"
	"time"
)

// limits bound the memory that clients can make the registry keep.
type limits struct {
	instances, changes, views int
	viewAge                   time.Duration
}

var defaultLimits = limits{instances: 100_000, changes: 10_000, views: 64, viewAge: time.Minute}

func main() {
	port := flag.Int("port", 8500, "the port on 127.0.0.1, or 0 for a free one")
	flag.Parse()
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt)
	err := run(ctx, *port, os.Stdout)
	stop()
	if err != nil {
		log.Fatal(err)
	}
}

// run serves until ctx is done.
func run(ctx context.Context, port int, out io.Writer) error {
	listener, err := net.Listen("tcp", fmt.Sprint("127.0.0.1:", port))
	if err != nil {
		return err
	}
	s := newServer(defaultLimits)
	defer s.views.closeAll()
	web := &http.Server{
		Handler:           s.routes(),
		BaseContext:       func(net.Listener) context.Context { return ctx }, // so that blocked queries end with it
		ReadHeaderTimeout: 10 * time.Second,
		ReadTimeout:       maxWait + time.Minute,
		WriteTimeout:      maxWait + time.Minute,
		IdleTimeout:       time.Minute,
	}
	_, _ = fmt.Fprintf(out, "listening on http://%s\n", listener.Addr()) // serve even if nobody reads this
	failed := make(chan error, 1)
	go func() { failed <- web.Serve(listener) }()
	select {
	case err := <-failed:
		return err
	case <-ctx.Done():
	}
	grace, cancel := context.WithTimeout(context.Background(), 10*time.Second)
	defer cancel()
	return web.Shutdown(grace)
}

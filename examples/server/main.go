// Server is a caching file server on a sched executor.
//
//	go run ./examples/server -dir docs
package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"net"
	"net/http"
	"os"
	"syscall"
	"time"

	"github.com/tandem/tandem/sched"
	"github.com/tandem/tandem/task"
)

func main() {
	addr := flag.String("addr", "127.0.0.1:8080", "the address to listen on")
	dir := flag.String("dir", ".", "the folder to serve")
	depth := flag.Uint("queue", 256, "how much work may be queued before requests get 503; 0 for no limit")
	flag.Parse()
	if err := run(*addr, *dir, int(*depth)); err != nil {
		fmt.Fprintln(os.Stderr, "server:", err)
		os.Exit(1)
	}
}

func run(addr, dir string, depth int) error {
	root, err := os.OpenRoot(dir)
	if err != nil {
		return err
	}
	defer func() { _ = root.Close() }()
	listener, err := net.Listen("tcp", addr)
	if err != nil {
		return err
	}
	fmt.Printf("serving %s at http://%s\n", dir, listener.Addr())

	ctx, stop := context.WithCancel(context.Background())
	defer stop()
	interrupt := sched.Signal(ctx, os.Interrupt, syscall.SIGTERM)
	go func() {
		_, _ = interrupt.Sync(ctx)
		stop()
	}()
	return serve(ctx, listener, newServer(root, sched.Options[color]{MaxQueued: depth}))
}

// grace is how long requests that are under way get to finish.
const grace = 10 * time.Second

// serve answers requests until ctx is done, and then shuts down.
func serve(ctx context.Context, listener net.Listener, s *server) error {
	web := &http.Server{Handler: s, ReadHeaderTimeout: grace}
	return task.Parallel(ctx,
		func(context.Context) error {
			if err := web.Serve(listener); !errors.Is(err, http.ErrServerClosed) {
				return err
			}
			return nil
		},
		func(ctx context.Context) error {
			<-ctx.Done()
			deadline, cancel := context.WithTimeout(context.Background(), grace)
			defer cancel()
			// The requests first, since they need the executor to finish.
			return errors.Join(web.Shutdown(deadline), s.executor.Shutdown(deadline))
		},
	)
}

// Server is a caching file server whose connections wait as callbacks and fibers. This
// file joins it to the kernel's sockets; the rest is in examples/internal/fileserver.
//
//	go run ./examples/server -dir docs
package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"io"
	"math"
	"net"
	"os"
	"syscall"

	"github.com/tandem/tandem/examples/internal/fileserver"
	"github.com/tandem/tandem/sched"
	"github.com/tandem/tandem/spoll"
)

func main() {
	addr := flag.String("addr", "127.0.0.1:8080", "the address to listen on")
	dir := flag.String("dir", ".", "the folder to serve")
	depth := flag.Uint("queue", 256, "how many requests may wait for a worker before more get 503; 0 for no limit")
	conns := flag.Uint("conns", 16384, "how many connections may be open before more clients must wait; 0 for no limit")
	cache := flag.Uint("cache", 64<<20, "the most bytes that the cache may hold")
	flag.Parse()
	options := fileserver.Options{
		MaxQueued:  int(min(*depth, math.MaxInt)),
		MaxConns:   int(min(*conns, math.MaxInt)),
		CacheBytes: int(max(1, min(*cache, math.MaxInt))), // 0 would mean the default
	}
	if err := run(os.Stdout, *addr, *dir, options); err != nil {
		fmt.Fprintln(os.Stderr, "server:", err)
		os.Exit(1)
	}
}

// run serves until the process is interrupted.
func run(out io.Writer, addr, dir string, options fileserver.Options) (err error) {
	root, err := os.OpenRoot(dir)
	if err != nil {
		return err
	}
	var poller spoll.Poller
	defer func() { err = errors.Join(err, poller.Close(), root.Close()) }()
	plain, err := net.Listen("tcp", addr)
	if err != nil {
		return err
	}
	listener, err := poller.Listen(plain)
	if err != nil {
		return errors.Join(err, plain.Close())
	}

	ctx, stop := context.WithCancel(context.Background())
	defer stop()
	interrupt := sched.Signal(ctx, os.Interrupt, syscall.SIGTERM)
	go func() {
		_, _ = interrupt.Sync(ctx)
		stop() // after which a second signal ends the process at once
	}()
	_, _ = fmt.Fprintf(out, "serving %s at http://%s\n", dir, listener.Addr())
	return fileserver.Serve(ctx, listener, root, options)
}

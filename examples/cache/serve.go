package main

import (
	"context"
	"crypto/sha256"
	"errors"
	"flag"
	"fmt"
	"io"
	"math/rand/v2"
	"net"
	"net/http"
	"os"
	"os/signal"
	"strconv"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/tandem/tandem/stmprof"
)

const servedKeys = 1024

var caches = map[string]func(keys int) cache{"mutex": newLocked, "stm": newTwin, "counter": newCounterTwin}

// serve puts a cache behind an HTTP server at 127.0.0.1, and profiles it until Ctrl-C.
func serve(args []string, out io.Writer) error {
	flags := flag.NewFlagSet("serve", flag.ExitOnError)
	kind := flags.String("cache", "mutex", "which cache to serve: mutex, stm or counter")
	dir := flags.String("record", "", "the `folder` to record into; with none, /debug/stm/ is a live page")
	port := flags.Int("port", 0, "the port at 127.0.0.1; 0 picks a free one")
	clients := flags.Int("clients", 4, "how many clients of its own keep the server busy")
	limit := flags.Duration("for", 0, "how long to serve; 0 is until Ctrl-C")
	_ = flags.Parse(args) // it exits on an error
	if caches[*kind] == nil || *clients < 0 || *limit < 0 || flags.NArg() > 0 {
		return errors.New("serve takes only flags: -cache is mutex, stm or counter, and -clients and -for are at least 0")
	}

	// Ctrl-C ends ctx and not the process, so the deferred Stop below gets to write its files.
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt)
	defer stop()
	if *limit > 0 {
		defer time.AfterFunc(*limit, stop).Stop()
	}
	listener, err := net.Listen("tcp", net.JoinHostPort("127.0.0.1", strconv.Itoa(*port)))
	if err != nil {
		return err
	}
	defer func() { _ = listener.Close() }() // a server that has run has closed it already

	mux := http.NewServeMux()
	mux.Handle("GET /entry/{key}", lookUp(caches[*kind](servedKeys)))
	if *dir != "" {
		defer stmprof.Record(*dir).Stop()
	} else {
		profiler, err := stmprof.Start(stmprof.Options{Locks: true})
		if err != nil {
			return err
		}
		defer profiler.Stop()
		mux.Handle("/debug/stm/", profiler)
	}
	url := "http://" + listener.Addr().String()
	_, _ = fmt.Fprintf(out, "serving the %s cache at %s\n", *kind, url)

	server := &http.Server{Handler: mux, ReadHeaderTimeout: 10 * time.Second}
	group, ctx := errgroup.WithContext(ctx)
	group.Go(func() error { return unless(http.ErrServerClosed, server.Serve(listener)) })
	for range *clients {
		group.Go(func() error { return askUntilDone(ctx, url) })
	}
	<-ctx.Done()
	return errors.Join(server.Close(), group.Wait())
}

func unless(expected, err error) error {
	if errors.Is(err, expected) {
		return nil
	}
	return err
}

// lookUp answers with an entry. Half the time that is stale, and is first computed again.
func lookUp(c cache) http.HandlerFunc {
	document := make([]byte, 512<<10)
	compute := func() { sha256.Sum256(document) }
	return func(w http.ResponseWriter, r *http.Request) {
		key, err := strconv.Atoi(r.PathValue("key"))
		if err != nil || key < 0 || key >= servedKeys {
			http.Error(w, fmt.Sprintf("a key is a number from 0 to %d", servedKeys-1), http.StatusBadRequest)
			return
		}
		_, _ = fmt.Fprintln(w, c.get(key, rand.IntN(2) == 0, compute)) // only a client that has left can make it fail
	}
}

// askUntilDone is one client, on a connection of its own.
func askUntilDone(ctx context.Context, url string) error {
	client := &http.Client{Transport: new(http.Transport)}
	defer client.CloseIdleConnections()
	for {
		response, err := client.Get(fmt.Sprintf("%s/entry/%d", url, rand.IntN(servedKeys)))
		if err == nil {
			_, err = io.Copy(io.Discard, response.Body)
			err = errors.Join(err, response.Body.Close())
		}
		if ctx.Err() != nil { // the server is closing, so an error is expected
			return nil
		}
		if err != nil {
			return err
		}
	}
}

//go:build linux || darwin || freebsd

package fileserver

import (
	"fmt"
	"io"
	"math/rand/v2"
	"net"
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tandem/tandem/internal/check/testkit"
)

// A site is 700 files of 1 to 64 KB, in 20 folders, with both servers on it.
type site struct {
	requests []string
	sizes    []int64
	servers  []namedServer
}

type namedServer struct{ name, addr string }

func newSite(b *testing.B, o Options) *site {
	f, s := start(b, o), new(site)
	for i := range 700 {
		name, size := fmt.Sprintf("/%d/%d.html", i%20, i), 1<<10<<(i%7)
		s.requests, s.sizes = append(s.requests, request("GET", name)), append(s.sizes, int64(size))
		f.write(name, strings.Repeat("x", size))
	}
	s.servers = []namedServer{{"http.FileServer", startBaseline(b, f.dir)}, {"fileserver", f.addr}}
	return s
}

// fetch reports whether the file was served. Anything but that or a 503 fails the benchmark.
func (s *site) fetch(c client, file int) (served bool) {
	_, _ = io.WriteString(c, s.requests[file]) // if this fails, so does the read
	r := c.begin("GET")
	got, err := io.Copy(io.Discard, r.Body)
	served = r.StatusCode != http.StatusServiceUnavailable
	if err != nil || served && got != s.sizes[file] {
		c.t.Errorf("file %d: got %d bytes and the error %v", file, got, err)
	}
	return served
}

// connect returns n clients, once each has had an answer and every file has been asked for.
func (s *site) connect(b *testing.B, addr string, n int) []client {
	clients := make([]client, n)
	for i := range max(n, len(s.requests)) {
		if i < n {
			clients[i] = dial(b, addr)
		}
		s.fetch(clients[i%n], i%len(s.requests))
	}
	return clients
}

// BenchmarkCachedFiles asks for files at random, over connections that are kept open. The
// clients are in the same process, and so in both figures.
func BenchmarkCachedFiles(b *testing.B) {
	s := newSite(b, Options{})
	for _, n := range []int{1, 16, 128} {
		for _, server := range s.servers {
			b.Run(fmt.Sprintf("clients=%d/server=%s", n, server.name), func(b *testing.B) {
				clients := s.connect(b, server.addr, n)
				b.ResetTimer()
				testkit.Parallel(n, func(i int) {
					random := rand.New(rand.NewPCG(1, uint64(i)))
					for turn := i; turn < b.N; turn += n {
						s.fetch(clients[i], random.IntN(len(s.requests)))
					}
				})
			})
		}
	}
}

func startBaseline(b *testing.B, dir string) (addr string) {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	require.NoError(b, err)
	web := &http.Server{Handler: http.FileServer(http.Dir(dir)), ReadHeaderTimeout: 10 * time.Second}
	go func() { _ = web.Serve(listener) }() // ends with Close
	b.Cleanup(func() { assert.NoError(b, web.Close()) })
	return listener.Addr().String()
}

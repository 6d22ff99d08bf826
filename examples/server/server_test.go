package main

import (
	"context"
	"crypto/sha256"
	"fmt"
	"io"
	"net"
	"net/http"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.uber.org/goleak"

	"github.com/tandem/tandem/sched"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

type fixture struct {
	*server
	t        *testing.T
	dir, url string
	stop     func()
}

func start(t *testing.T, o sched.Options[color]) *fixture {
	dir := filepath.Join(t.TempDir(), "public")
	require.NoError(t, os.Mkdir(dir, 0o700))
	root, err := os.OpenRoot(dir)
	require.NoError(t, err)
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	require.NoError(t, err)
	ctx, stop := context.WithCancel(t.Context())
	f, ended := &fixture{newServer(root, o), t, dir, "http://" + listener.Addr().String(), stop}, make(chan error)
	go func() { ended <- serve(ctx, listener, f.server) }()
	t.Cleanup(func() {
		assert.NoError(t, <-ended)
		assert.NoError(t, root.Close())
	})
	return f
}

func (f *fixture) write(name, text string) {
	require.NoError(f.t, os.WriteFile(filepath.Join(f.dir, name), []byte(text), 0o600))
}

func (f *fixture) get(path string) (status int, header http.Header, body string) {
	client := http.Client{Transport: &http.Transport{DisableKeepAlives: true}}
	response, err := client.Get(f.url + path)
	require.NoError(f.t, err)
	data, err := io.ReadAll(response.Body)
	require.NoError(f.t, err)
	require.NoError(f.t, response.Body.Close())
	return response.StatusCode, response.Header, string(data)
}

func TestFilesAreServedWithADigestAndCachedUntilTheyChange(t *testing.T) {
	f, last := start(t, sched.Options[color]{}), ""
	for _, c := range []struct{ text, cache string }{
		{"one", "miss"}, {"one", "hit"}, {"other", "miss"}, {strings.Repeat("x", maxCachedFile+1), ""},
	} {
		if c.text != last {
			f.write("a.txt", c.text)
		}
		last = c.text
		_, header, body := f.get("/a.txt")
		assert.True(t, c.text == body)
		assert.Equal(t, c.cache, header.Get("X-Cache"))
		assert.Equal(t, fmt.Sprintf(`"%x"`, sha256.Sum256([]byte(c.text))), header.Get("ETag"))
	}
}

func TestNothingOutsideTheFolderIsServed(t *testing.T) {
	f := start(t, sched.Options[color]{})
	f.write("../outside.txt", "private")
	require.NoError(t, os.Symlink("../outside.txt", filepath.Join(f.dir, "link")))
	for _, path := range []string{"/../outside.txt", "/%2e%2e/outside.txt", "/link", "/", "/missing"} {
		status, _, _ := f.get(path)
		assert.Equal(t, http.StatusNotFound, status, path)
	}
}

func TestOverloadGets503AndShutdownFinishesWhatWasAccepted(t *testing.T) {
	f := start(t, sched.Options[color]{Workers: 1, MaxQueued: 2})
	f.write("a.txt", "one")
	f.get("/a.txt")
	busy, release := make(chan struct{}), make(chan struct{})
	require.NoError(t, f.executor.Submit(sched.Job[color]{Run: func() { close(busy); <-release }}))
	<-busy
	accepted := make(chan string)
	for range 2 {
		go func() { _, _, body := f.get("/a.txt"); accepted <- body }()
	}
	for f.executor.Stats().Queued < 2 {
		runtime.Gosched()
	}
	status, _, _ := f.get("/a.txt")
	assert.Equal(t, http.StatusServiceUnavailable, status)

	f.stop()
	close(release)
	assert.Equal(t, []string{"one", "one"}, []string{<-accepted, <-accepted})
}

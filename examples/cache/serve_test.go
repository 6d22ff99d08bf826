//go:build unix

package main

import (
	"bufio"
	"io"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// startServer returns the server's address, and a function that presses Ctrl-C and waits for its end.
func startServer(t *testing.T, args ...string) (url string, interrupt func()) {
	r, w := io.Pipe()
	ended := make(chan error, 1)
	go func() {
		err := serve(args, w)
		w.CloseWithError(err)
		ended <- err
	}()
	line, err := bufio.NewReader(r).ReadString('\n')
	require.NoError(t, err)
	_, url, _ = strings.Cut(strings.TrimSpace(line), " at ")
	require.Regexp(t, `^http://127\.0\.0\.1:\d+$`, url)
	return url, func() {
		require.NoError(t, syscall.Kill(os.Getpid(), syscall.SIGINT))
		require.NoError(t, <-ended)
	}
}

func get(t *testing.T, url string) (status int, body string) {
	response, err := (&http.Client{Transport: &http.Transport{DisableKeepAlives: true}, Timeout: time.Minute}).Get(url)
	require.NoError(t, err)
	text, err := io.ReadAll(response.Body)
	require.NoError(t, err)
	require.NoError(t, response.Body.Close())
	return response.StatusCode, string(text)
}

func TestCtrlCLeavesBothProfilesAndTheSummary(t *testing.T) {
	dir := t.TempDir()
	url, interrupt := startServer(t, "-cache", "stm", "-record", dir, "-clients", "0")
	for key, want := range map[string]int{"0": 200, "1023": 200, "1024": 400, "-1": 400, "x": 400} {
		status, _ := get(t, url+"/entry/"+key)
		assert.Equal(t, want, status, key)
	}
	interrupt()
	summary, err := os.ReadFile(filepath.Join(dir, "summary.txt"))
	require.NoError(t, err)
	assert.Contains(t, string(summary), "commits 2,")
	assert.FileExists(t, filepath.Join(dir, "mutex.pprof"))
	assert.FileExists(t, filepath.Join(dir, "conflict.pprof"))
}

func TestTheLivePageSeesTheServersOwnClients(t *testing.T) {
	url, interrupt := startServer(t, "-cache", "counter", "-clients", "2")
	defer interrupt()
	for try := 0; ; try++ {
		require.Less(t, try, 10_000)
		_, page := get(t, url+"/debug/stm/")
		require.Contains(t, page, "hot locks: ")
		if !strings.HasPrefix(page, "commits 0,") {
			return
		}
	}
}

func TestServingEndsByItselfOrRefusesBadFlags(t *testing.T) {
	require.NoError(t, serve([]string{"-for", "1ms"}, io.Discard))
	assert.ErrorContains(t, serve([]string{"-cache", "lru"}, io.Discard), "mutex, stm or counter")
	assert.ErrorContains(t, serve([]string{"-port", "-1"}, io.Discard), "invalid port")
}

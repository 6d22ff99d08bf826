package main

import (
	"bufio"
	"context"
	"encoding/json"
	"fmt"
	"io"
	"math/rand/v2"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tandem/tandem/internal/check/testkit"
)

// A client calls the handlers directly, so that it works in a synctest bubble.
type client struct {
	t       *testing.T
	handler http.Handler
}

func start(t *testing.T, l limits) client {
	s := newServer(l)
	t.Cleanup(s.views.closeAll)
	return client{t, s.routes()}
}

func (c client) send(ctx context.Context, request, body, etag string) *httptest.ResponseRecorder {
	method, target, _ := strings.Cut(request, " ")
	r, w := httptest.NewRequestWithContext(ctx, method, target, strings.NewReader(body)), httptest.NewRecorder()
	r.Header.Set("If-None-Match", etag)
	c.handler.ServeHTTP(w, r)
	return w
}

func (c client) do(request, body string) *httptest.ResponseRecorder {
	return c.send(c.t.Context(), request, body, "")
}

func describe(service, node string, port int) string {
	return fmt.Sprintf(`{"service":%q,"node":%q,"address":"10.0.0.1:%d"}`, service, node, port)
}

func (c client) put(id, service, node string, port int) instance {
	return decode[instance](c, c.do("PUT /instances/"+id, describe(service, node, port)))
}

func decode[T any](c client, w *httptest.ResponseRecorder) (v T) {
	assert.Equal(c.t, http.StatusOK, w.Code, w.Body)
	assert.NoError(c.t, json.Unmarshal(w.Body.Bytes(), &v))
	return v
}

func ask[T any](c client, request string) T { return decode[T](c, c.do(request, "")) }

func TestEachIndexFindsItsInstances(t *testing.T) {
	c := start(t, defaultLimits)
	c.put("b", "db", "x", 9)
	a, b, d := c.put("a", "web", "x", 1), c.put("b", "web", "y", 2), c.put("d", "db", "x", 3)
	assert.Equal(t, b, c.put("b", "web", "y", 2), "the same again is no change")
	assert.Equal(t, []instance{a, b}, ask[[]instance](c, "GET /instances?service=web"))
	assert.Equal(t, []instance{a, d}, ask[[]instance](c, "GET /instances?node=x"))
	assert.Equal(t, []instance{d}, ask[[]instance](c, "GET /instances?address=10.0.0.1:03"))
	assert.Equal(t, d, ask[instance](c, "DELETE /instances/d"))
	assert.Equal(t, "[]\n", c.do("GET /instances?service=db", "").Body.String())
	assert.Equal(t, a, ask[instance](c, "GET /instances/a"))
}

func TestABadRequestIsToldWhyAndChangesNothing(t *testing.T) {
	c := start(t, limits{instances: 2, changes: 1, views: 1, viewAge: time.Hour})
	c.put("a", "web", "x", 1)
	c.put("b", "web", "x", 2)
	view, good := "GET /views/"+ask[openedView](c, "POST /views").ID, describe("web", "x", 3)
	for _, bad := range []struct {
		request, body string
		status        int
		words         string
	}{
		{"PUT /instances/b", describe("db", "y", 1), 409, `"a" has the address`},
		{"PUT /instances/b", `{"service":"db","node":"y","address":"[::ffff:10.0.0.1]:1"}`, 409, `"a" has the address`},
		{"PUT /instances/c", good, 409, "full"},
		{"PUT /instances/a", "", 400, "one JSON object"},
		{"PUT /instances/a", good + good, 400, "more follows"},
		{"PUT /instances/a", `{"port":1}`, 400, "unknown field"},
		{"PUT /instances/a", `{"id":"b"}`, 400, "the path has"},
		{"PUT /instances/a", good + strings.Repeat(" ", maxBody), 413, "over 4096"},
		{"PUT /instances/a", describe("", "x", 3), 400, "service must"},
		{"PUT /instances/a", describe("web", "x y", 3), 400, "node must"},
		{"PUT /instances/a", describe("web", "x", 70000), 400, "address must"},
		{"PUT /instances/b", `{"service":"db","node":"y","address":"[fd00::1%any text]:1"}`, 400, "no zone"},
		{"PUT /instances/a%20b", good, 400, "id must"},
		{"GET /instances/c", "", 404, "no instance"},
		{"DELETE /instances/c", "", 404, "no instance"},
		{"POST /instances/a", good, 405, "Not Allowed"},
		{"GET /instances", "", 400, "give one of"},
		{"GET /instances?service=web&node=x", "", 400, "give one of"},
		{"GET /instances?service=web&service=db", "", 400, "only once"},
		{"GET /instances?servise=web", "", 400, "unknown parameter"},
		{"GET /instances?service=%zz", "", 400, "malformed"},
		{"GET /instances?service=web&wait=1h", "", 400, "wait must"},
		{"GET /changes?wait=soon", "", 400, "wait must"},
		{"GET /changes?after=-1", "", 400, "after must"},
		{"GET /changes?after=3", "", 400, "latest revision is 2"},
		{"GET /changes?after=0", "", 410, "read a view"},
		{"POST /views", "", 429, "close one"},
		{view + "?limit=0", "", 400, "limit must"},
		{view + "?after=c", "", 400, "not in this view"},
		{"GET /views/other", "", 404, "no view"},
		{"DELETE /views/other", "", 404, "no view"},
	} {
		w := c.do(bad.request, bad.body)
		assert.Equal(t, bad.status, w.Code, bad.request)
		assert.Contains(t, w.Body.String(), bad.words, bad.request)
	}
	last := ask[instance](c, "GET /instances/b")
	assert.Equal(t, []change{{2, false, last}}, ask[[]change](c, "GET /changes?after=1"))
}

func TestAQueryBlocksUntilItsListDiffersOrItsWaitEnds(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		c := start(t, defaultLimits)
		c.put("a", "web", "x", 1)
		var w *httptest.ResponseRecorder
		block := func(ctx context.Context) testkit.Call {
			const query = "GET /instances?service=web&wait=30s"
			etag := c.do(query, "").Header().Get("ETag")
			return testkit.Start(func() { w = c.send(ctx, query, "", etag) })
		}
		call := block(t.Context())
		c.put("b", "db", "x", 2)
		time.Sleep(29 * time.Second)
		require.False(t, call.Done())
		time.Sleep(time.Second)
		require.True(t, call.Done())
		assert.Equal(t, http.StatusNotModified, w.Code)

		call = block(t.Context())
		c.do("DELETE /instances/a", "")
		require.True(t, call.Done())
		assert.Empty(t, decode[[]instance](c, w))

		ctx, cancel := context.WithCancel(t.Context())
		call = block(ctx)
		cancel()
		require.True(t, call.Done())
		assert.Equal(t, http.StatusServiceUnavailable, w.Code)
	})
}

func TestTheFeedBlocksUntilThereIsAChange(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		c := start(t, defaultLimits)
		assert.Empty(t, ask[[]change](c, "GET /changes?wait=1s"))
		var got []change
		call := testkit.Start(func() { got = ask[[]change](c, "GET /changes?wait=1s") })
		a := c.put("a", "web", "x", 1)
		require.True(t, call.Done())
		assert.Equal(t, []change{{1, false, a}}, got)
	})
}

func TestAViewEndsByItsAgeOrByItsClientAndFreesItsPlace(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		c := start(t, limits{views: 1, viewAge: time.Minute})
		id := ask[openedView](c, "POST /views").ID
		time.Sleep(59 * time.Second)
		assert.Empty(t, ask[page](c, "GET /views/"+id).Instances)
		time.Sleep(2 * time.Second)
		assert.Equal(t, http.StatusNotFound, c.do("GET /views/"+id, "").Code)
		ask[struct{}](c, "DELETE /views/"+ask[openedView](c, "POST /views").ID)
		ask[openedView](c, "POST /views")
	})
}

// mirror reads all pages of a new view.
func (c client) mirror() (all map[string]instance, revision int64) {
	v, all := ask[openedView](c, "POST /views"), map[string]instance{}
	for after, more := "", true; more; more = after != "" {
		p := ask[page](c, "GET /views/"+v.ID+"?limit=7&after="+after)
		for _, i := range p.Instances {
			assert.NotContains(c.t, all, i.ID)
			assert.LessOrEqual(c.t, i.Revision, v.Revision)
			all[i.ID] = i
		}
		after = p.Next
	}
	return all, v.Revision
}

func TestAViewAndTheFeedAfterItMirrorTheRegistryWhileWritersRun(t *testing.T) {
	c := start(t, defaultLimits)
	for id := range 100 {
		c.put(fmt.Sprint(id), "web", "x", id+1)
	}
	var mirrored map[string]instance
	var revision int64
	testkit.Parallel(4, func(me int) {
		random := rand.New(rand.NewPCG(1, uint64(me)))
		for step := range 300 {
			if me == 0 && step == 100 {
				mirrored, revision = c.mirror()
			}
			if id := random.IntN(100); step%3 == 0 {
				c.do(fmt.Sprint("DELETE /instances/", id), "")
			} else {
				c.put(fmt.Sprint(id), fmt.Sprint("s", random.IntN(5)), "x", id+1)
			}
		}
	})
	for more := true; more; {
		changes := ask[[]change](c, fmt.Sprint("GET /changes?after=", revision))
		for _, next := range changes {
			revision++
			require.Equal(t, revision, next.Revision)
			if next.Deleted {
				require.Equal(t, mirrored[next.Instance.ID], next.Instance)
				delete(mirrored, next.Instance.ID)
			} else {
				mirrored[next.Instance.ID] = next.Instance
			}
		}
		more = len(changes) > 0
	}
	want, _ := c.mirror()
	assert.Equal(t, want, mirrored)
}

func TestItServesOnLoopbackUntilItIsStopped(t *testing.T) {
	ctx, stop := context.WithCancel(t.Context())
	defer stop()
	printed, out := io.Pipe()
	ended := make(chan error, 1)
	go func() { ended <- run(ctx, 0, out); _ = out.Close() }()
	line, err := bufio.NewReader(printed).ReadString('\n')
	require.NoError(t, err)
	base := strings.TrimSpace(strings.TrimPrefix(line, "listening on "))
	require.True(t, strings.HasPrefix(base, "http://127.0.0.1:"), base)
	response, err := http.Get(base + "/instances?service=web")
	require.NoError(t, err)
	assert.NoError(t, response.Body.Close())
	assert.Equal(t, http.StatusOK, response.StatusCode)
	stop()
	assert.NoError(t, <-ended)
}

package stmprof_test

import (
	"context"
	"os/exec"
	"path/filepath"
	"runtime"
	"runtime/pprof"
	"strings"
	"testing"
	"testing/synctest"
	"time"
	"weak"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tandem/tandem/internal/check/testkit"
	"github.com/tandem/tandem/internal/engine"
	"github.com/tandem/tandem/retry"
	"github.com/tandem/tandem/schan"
	"github.com/tandem/tandem/sevent"
	"github.com/tandem/tandem/stm"
	"github.com/tandem/tandem/stmprof"
	"github.com/tandem/tandem/tdata"
	"github.com/tandem/tandem/tmvar"
	"github.com/tandem/tandem/tvar"
)

func TestInnerVariablesGoByNamesOrACountAndNotByAddresses(t *testing.T) {
	var a, b schan.Chan[int]
	var prices, unnamed tdata.Map[int, int]
	var sorted tdata.SortedMap[int, int]
	var jobs tdata.Queue[int]
	stmprof.Name(&a, "a")
	stmprof.Name(&prices, "prices")
	stmprof.Name(&sorted, "sorted")
	stmprof.Name(&jobs, "jobs")
	for i := range 1000 {
		stm.Atomically(func(tx *stm.Tx) {
			prices.Set(tx, i, i)
			unnamed.Set(tx, i, i)
			sorted.Set(tx, i, i)
			_ = jobs.Put(tx, i)
		})
		stm.Atomically(func(tx *stm.Tx) { _, _ = jobs.Take(tx) })
	}
	after := func(look func(*stm.Tx)) func(context.Context) {
		return func(ctx context.Context) {
			_ = stm.AtomicallyContext(ctx, func(tx *stm.Tx) error { look(tx); return retry.Later(tx) })
		}
	}
	for name, wait := range map[string]func(context.Context){
		"a choice with a predicate": func(ctx context.Context) {
			_, _ = sevent.Choose(a.OnRecvIf(func(int) bool { return true }), b.OnRecv()).Sync(ctx)
		},
		"a key of a map":        after(func(tx *stm.Tx) { prices.Get(tx, 7) }),
		"an absent key":         after(func(tx *stm.Tx) { prices.Get(tx, -7) }),
		"a map without a name":  after(func(tx *stm.Tx) { unnamed.Get(tx, 7) }),
		"the length of a map":   after(func(tx *stm.Tx) { prices.Len(tx) }),
		"a key of a sorted map": after(func(tx *stm.Tx) { sorted.Get(tx, 7) }),
		"a queue":               after(func(tx *stm.Tx) { _, _ = jobs.Take(tx) }),
	} {
		testkit.Bubble(t, name, func(t *testing.T) {
			p := start(t, 0)
			testkit.Start(func() { wait(t.Context()) })
			blocked := p.Blocked()
			require.Len(t, blocked, 1)
			assert.Regexp(t, `^([a-z]+,)*([a-z]+|\d+ unnamed variables?)$`, strings.Join(blocked[0].On, ","))
		})
	}
}

func TestUnnamedVariablesAreCounted(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		p := start(t, 0)
		vars := new([3]tvar.Var[int])
		stmprof.Name(&vars[1], "second")
		testkit.StartTx(func(tx *stm.Tx) { retry.Unless(tx, vars[0].Get(tx)+vars[1].Get(tx)+vars[2].Get(tx) > 0) })
		assert.Equal(t, []string{"second", "2 unnamed variables"}, p.Blocked()[0].On)
		vars[0].Store(1)
	})
}

func TestBlockedListsEveryWaitInABuildWithAProfile(t *testing.T) {
	if testing.Short() || testkit.Slowdown > 1 {
		t.Skip("it builds a program twice, the same in every kind of test")
	}
	hotCalls := filepath.Join(t.TempDir(), "hot.pprof")
	for _, args := range [][]string{
		{"run", "./testdata/waits", hotCalls},
		// -pgo would also rebuild the standard library.
		{"run", "-gcflags=github.com/tandem/tandem/...=-pgoprofile=" + hotCalls, "./testdata/waits"},
	} {
		out, err := exec.Command("go", args...).CombinedOutput()
		require.NoError(t, err, "%s", out)
		assert.Equal(t, "[box channel ready]\n", string(out))
	}
}

type idleWaker struct{ executor engine.Executor }

func (*idleWaker) Wake()                        {}
func (w *idleWaker) Executor() *engine.Executor { return &w.executor }

// A callback is the one waiter that no goroutine's stack keeps.
func TestAProfilerKeepsNoWaiterReachable(t *testing.T) {
	p := start(t, 1)
	v := new(engine.Var[bool])
	callback := weak.Make(engine.RunOrCallBack(func(tx *engine.Tx) { tx.RetryUnless(v.Get(tx)) }, new(idleWaker), nil))
	require.Len(t, p.Blocked(), 1)
	runtime.KeepAlive(v)
	runtime.GC()
	assert.Nil(t, callback.Value())
	assert.Empty(t, p.Blocked())
}

func leakInRetry() {
	v := new(tvar.Var[bool])
	stmprof.Name(v, "never")
	stm.Atomically(func(tx *stm.Tx) { retry.Unless(tx, v.Get(tx)) })
}

func leakInRecv() { _, _ = new(schan.Chan[int]).Recv(context.Background()) }

func leakInTake() { _, _ = new(tmvar.MVar[int]).Take(context.Background()) }

func leakWithAContext() {
	ctx, cancel := context.WithCancel(context.Background())
	defer cancel()
	_, _ = stm.EvalContext(ctx, new(tdata.Queue[int]).Take)
}

func TestGosLeakProfileSeesWaitsWhileAProfilerRuns(t *testing.T) {
	leaks := pprof.Lookup("goroutineleak")
	if leaks == nil {
		t.Skip("it needs GOEXPERIMENT=goroutineleakprofile")
	}
	p := start(t, 1)
	for _, leak := range []func(){leakInRetry, leakInRecv, leakInTake, leakWithAContext} {
		go leak()
	}
	assert.EventuallyWithT(t, func(t *assert.CollectT) {
		var text strings.Builder
		require.NoError(t, leaks.WriteTo(&text, 1))
		for _, name := range []string{"leakInRetry", "leakInRecv", "leakInTake", "leakWithAContext"} {
			assert.Contains(t, text.String(), name)
		}
	}, 20*time.Second, 10*time.Millisecond)
	assert.Len(t, p.Blocked(), 4)
}

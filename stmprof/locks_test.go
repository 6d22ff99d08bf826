package stmprof_test

import (
	"fmt"
	"net/http"
	"regexp"
	"runtime"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/google/pprof/profile"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tandem/tandem/stmprof"
	"github.com/tandem/tandem/tvar"
)

// awaitStuck polls, since synctest does not take a wait for a lock as blocking.
func awaitStuck(t *testing.T, n int) {
	dump := make([]byte, 1<<20)
	stuck := regexp.MustCompile(`\[sync\.(RW)?Mutex.*\n(.+\n)*?.*locks_test\.go`)
	for deadline := time.Now().Add(time.Minute); len(stuck.FindAll(dump[:runtime.Stack(dump, true)], -1)) < n; runtime.Gosched() {
		require.True(t, time.Now().Before(deadline), "the goroutines never came to wait")
	}
}

// contend has one goroutine wait for a lock, and returns the place that releases it.
func contend(t *testing.T) (site string) {
	var mu sync.Mutex
	var waiter sync.WaitGroup
	defer waiter.Wait()
	mu.Lock()
	waiter.Go(func() { mu.Lock(); defer mu.Unlock() })
	awaitStuck(t, 1)
	site = nextLine()
	mu.Unlock()
	return site
}

// waitsAt returns how many waits a mutex profile has with site on their stack.
func waitsAt(p *profile.Profile, site string) (waits int64) {
	for _, s := range p.Sample {
		for _, l := range s.Location {
			for _, line := range l.Line {
				if fmt.Sprintf("%s:%d", line.Function.Filename, line.Line) == site {
					waits += s.Value[0]
				}
			}
		}
	}
	return waits
}

// setMutexFraction gives the runtime a setting of the program's own, until the test ends.
func setMutexFraction(t *testing.T, fraction int) {
	before := runtime.SetMutexProfileFraction(fraction)
	t.Cleanup(func() { runtime.SetMutexProfileFraction(before) })
}

func TestLocksNamesTheLinesThatMadeOthersWaitWithinTheSpan(t *testing.T) {
	setMutexFraction(t, 1)
	contend(t)
	p := startWith(t, stmprof.Options{Locks: true})
	assert.Contains(t, page(p), "hot locks: 0\n")
	contend(t)
	site := contend(t)
	p.Stop()
	contend(t)

	assert.Regexp(t, `\d+% +<?\d+% +\S+ lost in 2 waits: the lock released at `+regexp.QuoteMeta(site)+
		`, in \S+\.contend \(few samples, so rough: only 2 samples\)\n +Remedy.*: do slow work outside`, page(p))
	assert.EqualValues(t, 2, waitsAt(fetchProfile(t, p, "/debug/stm/mutex"), site))
}

func TestAMutexProfileOfSomeSecondsLeavesOutEarlierWaits(t *testing.T) {
	p := startWith(t, stmprof.Options{Locks: true})
	site := contend(t)
	synctest.Test(t, func(t *testing.T) {
		assert.Zero(t, waitsAt(fetchProfile(t, p, "/mutex?seconds=5"), site))
		assert.EqualValues(t, 1, waitsAt(fetchProfile(t, p, "/mutex"), site))
	})
}

func TestGoroutinesStuckOnALockAreListedOnlyWithLocks(t *testing.T) {
	var mu sync.Mutex
	var rw sync.RWMutex
	var stuck sync.WaitGroup
	defer stuck.Wait()
	mu.Lock()
	defer mu.Unlock()
	rw.Lock()
	defer rw.Unlock()
	site := nextLine()
	lock := func(l sync.Locker) { l.Lock(); defer l.Unlock() }
	for range 20 {
		stuck.Go(func() { lock(&mu) })
	}
	stuck.Go(func() { lock(&rw) })
	stuck.Go(func() { lock(rw.RLocker()) })
	awaitStuck(t, 22)

	without := start(t, 0)
	assert.Empty(t, without.Blocked())
	assert.Contains(t, page(without), "set Options.Locks")
	assert.Equal(t, http.StatusNotFound, fetch(without, "/mutex").Code)
	without.Stop()

	p, on := startWith(t, stmprof.Options{Locks: true}), map[string]int{}
	for _, w := range p.Blocked() {
		on[strings.Join(w.On, ",")]++
		assert.Equal(t, site, w.Site)
	}
	assert.Equal(t, map[string]int{"sync.Mutex": 20, "sync.RWMutex": 2}, on)
	assert.Contains(t, page(p), "blocked now: 22\n\n20 at "+site+"\n  on sync.Mutex\n")
	assert.Contains(t, page(p), "\n2 at "+site+"\n  on sync.RWMutex\n")
}

func TestStopRestoresTheRuntimesSettingOnce(t *testing.T) {
	setMutexFraction(t, 7)
	p := startWith(t, stmprof.Options{Locks: true})
	_, err := stmprof.Start(stmprof.Options{Locks: true})
	require.ErrorIs(t, err, stmprof.ErrRunning)
	assert.Equal(t, 1, runtime.SetMutexProfileFraction(-1))
	p.Stop()
	assert.Equal(t, 7, runtime.SetMutexProfileFraction(9))
	p.Stop()
	start(t, 0).Stop()
	assert.Equal(t, 9, runtime.SetMutexProfileFraction(-1))
}

func TestThePageGivesSharesOfTheLossAndOfTheSpan(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		p := startWith(t, stmprof.Options{Locks: true})
		var worst, other tvar.Var[int]
		stmprof.Name(&worst, "worst")
		site := lose(&worst, 3, time.Second)
		lose(&other, 1, time.Second)
		time.Sleep(6 * time.Second)
		p.Stop()
		time.Sleep(time.Hour)
		text := strings.Join(strings.Fields(page(p)), " ")
		assert.Contains(t, text, "over a span of 10s")
		assert.Contains(t, text, "0% 0% 0s waiting for locks 100% 40% 4s lost to conflicts")
		assert.Contains(t, text, "75% 30% 3s lost in 3 conflicts: worst at "+site)
		assert.Contains(t, text, "25% 10% 1s lost in 1 conflict: at "+site)
		assert.Equal(t, 1, strings.Count(text, "Remedy: give each item"))
	})
}

func TestThePageSumsUpWhatIsTooSmallToMatter(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		p := start(t, 1)
		for i, pause := range []time.Duration{time.Second, time.Millisecond, time.Millisecond, 1, 1} {
			v := new(tvar.Var[int])
			stmprof.Name(v, fmt.Sprint("v", i))
			lose(v, 1, pause)
		}
		time.Sleep(time.Hour)
		assert.Regexp(t, `hot variables: 5\n.*v0 .*\n +Remedy, should this grow: .*\n.*v[12] .*\n.*v[12] .*\n.*and 2 more\n`, page(p))
	})
}

package main

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tandem/tandem/stm"
	"github.com/tandem/tandem/stmtest"
	"github.com/tandem/tandem/tdata"
)

func TestEachPageIsFetchedOnceUnderManySchedules(t *testing.T) {
	f := stmtest.Find(t, stmtest.Options{Schedules: 100}, func(t testing.TB) {
		var fetched tdata.Queue[string]
		assert.NoError(t, crawl(t.Context(), "/", 2, time.Second, func(url string) []string {
			assert.NoError(t, fetched.PutContext(t.Context(), url))
			time.Sleep(2 * time.Second) // so that it ends as another may begin
			return site[url]
		}))
		assert.ElementsMatch(t, []string{"/", "/docs/api/stm", "/docs", "/blog", "/docs/guide", "/about"}, stm.Eval(fetched.Drain))
	})
	require.Nil(t, f, "%v", f)
}

//go:build race

package stmtest_test

import (
	"os"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/tandem/tandem/stmtest"
)

func TestADataRaceIsReportedWithItsSchedule(t *testing.T) {
	if _, child := os.LookupEnv("STMTEST_CHILD"); child {
		stmtest.Run(t, func(testing.TB) {
			n := 0
			together(func() { n++ }, func() { n++ })
		})
		return
	}
	out := inChild(t, "")
	assert.Contains(t, out, "DATA RACE")
	assert.Contains(t, out, "To replay it")
}

package schan_test

import (
	"fmt"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/tandem/tandem/schan"
)

func TestAPoisonThatWrapsErrClosedIsNoCleanEnd(t *testing.T) {
	var c schan.Chan[int]
	poison := fmt.Errorf("upstream: %w", schan.ErrClosed)
	c.Poison(poison)
	var errs []error
	for _, err := range c.All(t.Context()) {
		errs = append(errs, err)
	}
	_, err := schan.ToGo(t.Context(), make(chan int), c.Receiver())
	assert.Equal(t, []error{poison, poison}, append(errs, err))
}

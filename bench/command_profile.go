package bench

import (
	"cmp"
	"context"
	"io"
	"slices"
	"sync"
	"time"
)

const profileKinds = "cpu, mem, mutex, block, trace or conflict"

// sides name a workload's first two approaches.
var sides = []string{"stm", "baseline"}

// profileFiles returns a name for each side that is profiled.
func (c *command) profileFiles() []string {
	switch c.profile {
	case "":
		return nil
	case "conflict":
		return []string{"conflict.pprof"}
	case "trace":
		return []string{"trace-stm.out", "trace-baseline.out"}
	}
	return []string{c.profile + "-stm.pprof", c.profile + "-baseline.pprof"}
}

// leastProfile is how long a side runs at least, since a CPU profile has only 100
// samples in a second.
const leastProfile = time.Second

// writeProfiles runs the workloads again, so that profiling slows no measurement.
func (c *command) writeProfiles(ctx context.Context, least time.Duration) error {
	for side, name := range c.profileFiles() {
		jobs := slices.DeleteFunc(c.options.jobs(c.workloads), func(j job) bool { return side >= len(j.Approaches) })
		if len(jobs) == 0 {
			continue
		}
		c.note("profiling %s", sides[side])
		rounds := min(time.Duration(c.options.Rounds), maxDuration/c.options.Duration)
		d := max(rounds*c.options.Duration, least/time.Duration(len(jobs)))
		err := c.writeFile(name, func(w io.Writer) error {
			return profilers[c.profile](w, func(watch watcher) error {
				for _, j := range jobs {
					if err := cmp.Or(j.exercise(ctx, side, d, watch), ctx.Err()); err != nil {
						return err
					}
				}
				return nil
			})
		})
		if err != nil {
			return err
		}
	}
	return nil
}

// exercise runs one approach for d, and has watch see just that: not its Setup or
// its Check. Of a workload on memory, Setup is all there is to see.
func (j job) exercise(ctx context.Context, approach int, d time.Duration, watch watcher) error {
	var r *rig
	setUp := func() { r = newRig(j.Approaches[approach], j.at, j.focus) }
	var err error
	if j.Memory {
		err = watch(func() {
			var apart sync.WaitGroup // from the watcher's goroutine, whose samples are dropped
			apart.Go(setUp)
			apart.Wait()
		})
	} else {
		setUp()
		if err = r.runnable(); err == nil {
			err = watch(func() { r.throughput(ctx, d) })
		}
	}
	if r == nil { // the profile did not start
		return err
	}
	return cmp.Or(err, r.check())
}

package bench

import (
	"bytes"
	"cmp"
	"context"
	"fmt"
	"io"
	"slices"
	"strings"
	"sync"
	"time"
	"unicode"

	"github.com/tandem/tandem/bench/internal/render"
)

const profileKinds = "cpu, mem, mutex, block, trace or conflict"

// A profileFile holds one kind of profile, of some approaches.
type profileFile struct {
	name, kind string
	parts      []part
}

// A part is one approach of one job, by their indexes.
type part struct{ job, approach int }

// profileFiles has, for each kind, a file for each name of an approach. Before those
// come the files for the first and the second approach, whatever they are called.
func (c *command) profileFiles() (files []profileFile) {
	jobs := c.options.jobs(c.workloads)
	var names []string
	byName, byPlace := map[string][]part{}, map[int][]part{}
	for j, job := range jobs {
		for i, a := range job.Approaches {
			if byName[a.Name] == nil {
				names = append(names, a.Name)
			}
			byName[a.Name], byPlace[i] = append(byName[a.Name], part{j, i}), append(byPlace[i], part{j, i})
		}
	}
	for _, kind := range c.profiles {
		add := func(suffix string, parts []part) {
			extension := ".pprof"
			if kind == "trace" {
				extension = ".out"
			}
			if parts != nil {
				files = append(files, profileFile{kind + suffix + extension, kind, parts})
			}
		}
		if kind == "conflict" {
			add("", byPlace[0])
		} else {
			add("-stm", byPlace[0])
			add("-baseline", byPlace[1])
		}
		for i, name := range fileNames(names) {
			add("-of-"+name, byName[names[i]])
		}
	}
	return files
}

// fileNames makes names fit for files, and distinct even where case is ignored.
func fileNames(names []string) (distinct []string) {
	const longest = 40 // in runes, which keeps within any system's limit in bytes
	for _, name := range names {
		safe := strings.Map(func(r rune) rune {
			if unicode.IsLetter(r) || unicode.IsDigit(r) || r == '-' {
				return r
			}
			return '_'
		}, fmt.Sprintf("%.*s", longest, name))
		name = safe
		for n := 2; slices.ContainsFunc(distinct, func(taken string) bool { return strings.EqualFold(taken, name) }); n++ {
			name = fmt.Sprint(safe, ".", n)
		}
		distinct = append(distinct, name)
	}
	return distinct
}

// tryProfilers finds out before any work whether the profiles can be taken. A process
// can take only one at a time of some kinds.
func (c *command) tryProfilers() error {
	for _, kind := range c.profiles {
		err := profilers[kind](io.Discard, func(watch watcher) error { return watch(func() {}) })
		if err != nil {
			return fmt.Errorf("cannot take a %s profile: %w; stop the one that is running, or leave this kind out", kind, err)
		}
	}
	return nil
}

// leastProfile is how long the approaches of a file run at least, since a CPU
// profile has only 100 samples in a second.
const leastProfile = time.Second

// writeProfiles runs the workloads again, so that profiling slows no measurement.
func (c *command) writeProfiles(ctx context.Context, least time.Duration) error {
	taken := map[string][]byte{} // files with the same parts share one run
	for _, file := range c.profileFiles() {
		key := fmt.Sprint(file.kind, file.parts)
		if taken[key] == nil {
			data, err := c.takeProfile(ctx, file, least)
			if err != nil {
				return err
			}
			taken[key] = data
		}
		err := c.writeFile(file.name, func(w io.Writer) error { _, err := w.Write(taken[key]); return err })
		if err != nil {
			return err
		}
	}
	return nil
}

func (c *command) takeProfile(ctx context.Context, file profileFile, least time.Duration) ([]byte, error) {
	jobs := c.options.jobs(c.workloads)
	var names []string
	for _, p := range file.parts {
		names = append(names, render.Printable(jobs[p.job].Approaches[p.approach].Name))
	}
	slices.Sort(names)
	c.note("profiling %s", strings.Join(slices.Compact(names), ", "))
	rounds := min(time.Duration(c.options.Rounds), maxDuration/c.options.Duration)
	d := max(rounds*c.options.Duration, least/time.Duration(len(file.parts)))
	var data bytes.Buffer
	err := profilers[file.kind](&data, func(watch watcher) error {
		for _, p := range file.parts {
			err := cmp.Or(jobs[p.job].exercise(ctx, p.approach, d, watch), ctx.Err())
			if err != nil {
				return err
			}
		}
		return nil
	})
	return data.Bytes(), err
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
		err = r.runnable()
		if err == nil {
			err = watch(func() { r.throughput(ctx, d) })
		}
	}
	if r == nil { // the profile did not start
		return err
	}
	return cmp.Or(err, r.check())
}

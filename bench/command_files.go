package bench

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
)

var reportFiles = []string{"report.html", "results.json", "results.txt"}

// folder is where files go. Without -out, profiles go to the current one.
func (c *command) folder() string { return cmp.Or(c.out, ".") }

// prepareFolder finds out before any work whether the files can be written.
func (c *command) prepareFolder() error {
	var names []string
	for _, file := range c.profileFiles() {
		names = append(names, file.name)
	}
	if c.out != "" {
		names = append(names, reportFiles...)
	}
	for _, name := range names {
		path := filepath.Join(c.folder(), name)
		if err := cmp.Or(os.MkdirAll(c.folder(), 0o777), tryWriting(path), tryWriting(draftOf(path))); err != nil {
			return fmt.Errorf("cannot write to %s: %w", c.folder(), err)
		}
	}
	return nil
}

// tryWriting leaves the file as it was, or absent.
func tryWriting(path string) error {
	file, err := os.OpenFile(path, os.O_WRONLY, 0)
	if errors.Is(err, fs.ErrNotExist) {
		file, err = os.Create(path)
		if err == nil {
			defer func() { _ = os.Remove(path) }()
		}
	}
	if err != nil {
		return err
	}
	return file.Close()
}

func (c *command) writeReport(r *Report) (err error) {
	if c.out == "" {
		return nil
	}
	names := reportFiles
	if r.Partial {
		names = c.unusedNames()
	}
	for i, write := range []func(io.Writer) error{r.WriteHTML, r.WriteJSON, r.WriteBenchstat} {
		err = errors.Join(err, c.writeFile(names[i], write))
	}
	return err
}

// unusedNames returns names for partial results, which must replace nothing: the
// usual ones if those are free, and else as in results.partial-1.json.
func (c *command) unusedNames() []string {
	taken := func(name string) bool {
		_, err := os.Lstat(filepath.Join(c.folder(), name))
		return err == nil
	}
	names := slices.Clone(reportFiles)
	for n := 1; slices.ContainsFunc(names, taken); n++ {
		for i, name := range reportFiles {
			names[i] = strings.Replace(name, ".", fmt.Sprintf(".partial-%d.", n), 1)
		}
	}
	return names
}

// writeFile replaces a file only once its successor is whole.
func (c *command) writeFile(name string, write func(io.Writer) error) error {
	var data bytes.Buffer
	if err := write(&data); err != nil {
		return err
	}
	path := filepath.Join(c.folder(), name)
	draft := draftOf(path)
	err := os.WriteFile(draft, data.Bytes(), 0o666)
	if err == nil {
		err = os.Rename(draft, path)
	}
	if err != nil {
		_ = os.Remove(draft)
		return err
	}
	c.note("wrote %s", path)
	return nil
}

func draftOf(path string) string { return fmt.Sprintf("%s.%d.tmp", path, os.Getpid()) }

package main

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/tandem/tandem/bench"
)

func reportFiles(r *bench.Report) map[string]func(io.Writer) error {
	return map[string]func(io.Writer) error{"report.html": r.WriteHTML, "results.json": r.WriteJSON, "results.txt": r.WriteBenchstat}
}

// folder is where files go. Without -out, profiles go to the current one.
func (c *config) folder() string { return cmp.Or(c.out, ".") }

// prepareFolder finds out before any work whether the files can be written.
func (c *config) prepareFolder() error {
	names := c.profileFiles()
	if c.out != "" {
		for name := range reportFiles(nil) {
			names = append(names, name)
		}
	}
	for _, name := range names {
		if err := cmp.Or(os.MkdirAll(c.folder(), 0o777), tryWriting(filepath.Join(c.folder(), name))); err != nil {
			return fmt.Errorf("cannot write to %s: %w", c.folder(), err)
		}
	}
	return nil
}

// tryWriting leaves the file as it was, or absent.
func tryWriting(path string) error {
	file, err := os.OpenFile(path, os.O_WRONLY, 0)
	if errors.Is(err, fs.ErrNotExist) {
		if file, err = os.Create(path); err == nil {
			defer func() { _ = os.Remove(path) }()
		}
	}
	if err != nil {
		return err
	}
	return file.Close()
}

// writeFiles spares an earlier run's files if there is nothing to put in their place.
func (c *config) writeFiles(r *bench.Report) (err error) {
	if c.out == "" || len(r.Comparisons) == 0 {
		return nil
	}
	for name, write := range reportFiles(r) {
		err = errors.Join(err, c.writeFile(name, write))
	}
	return err
}

func (c *config) writeFile(name string, write func(io.Writer) error) error {
	var data bytes.Buffer
	if err := write(&data); err != nil {
		return err
	}
	path := filepath.Join(c.folder(), name)
	if err := os.WriteFile(path, data.Bytes(), 0o666); err != nil {
		return err
	}
	fmt.Fprintln(os.Stderr, "wrote", path)
	return nil
}

package fileserver

import (
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"mime"
	"net/http"
	"os"
	"path"
	"slices"
	"sync/atomic"
	"syscall"
	"time"

	"github.com/tandem/tandem/retry"
	"github.com/tandem/tandem/sched"
	"github.com/tandem/tandem/sevent"
	"github.com/tandem/tandem/stm"
	"github.com/tandem/tandem/tdata"
)

const (
	// maxCachedFile is the largest file whose data is cached. Of others, only the ETag is.
	maxCachedFile = 1 << 20
	// maxSending bounds the data that responses hold. The cache's bound does not, since a slow
	// client keeps a file that the cache has dropped. Beyond it, files are sent from the disk.
	maxSending = 64 << 20
	// smallFile is a size that is not counted, since it goes into the response's buffer at once.
	smallFile = outBytes / 2
)

// files finds files, in the cache or on the disk.
type files struct {
	root    *os.Root // no path or link leads out of it
	cache   cache
	loading tdata.Set[string] // so that many requests for one new file read it once
	sending atomic.Int64      // bytes; atomic since it is only a count, which nobody waits on
}

// A fetched file is one as it was at some instant during the fetch. The caller must release it.
type fetched struct {
	*entry
	file      *os.File // if the entry has no data
	wasCached bool
}

func (s *files) fetch(ctx context.Context, f *sched.Fiber, name string) (fetched, error) {
	// This one call stays on the worker. For a file in use, the kernel answers it from memory,
	// in less time than it takes to hand it to a goroutine.
	info, err := s.stat(name)
	if err != nil {
		return fetched{}, err
	}
	if e := s.cache.get(name, info); e != nil {
		held := s.hold(e)
		if held {
			return fetched{entry: e, wasCached: true}, nil
		}
	}

	_, err = sched.Await(ctx, f, sevent.Atomic(func(tx *stm.Tx) (struct{}, error) {
		retry.Unless(tx, s.loading.Add(tx, name))
		return struct{}{}, nil
	}))
	if err != nil {
		return fetched{}, err
	}
	defer stm.Atomically(func(tx *stm.Tx) { s.loading.Delete(tx, name) })
	if at, ok := settledAt(info); ok && time.Until(at) <= fineTick {
		_, _ = sched.Await(ctx, f, sevent.After(time.Until(at))) // so that what is read can be kept
	}
	var result fetched
	f.Block(func() { result, err = s.load(ctx, name) })
	return result, err
}

// hold reports whether e may be sent from memory, and if so counts its data until release.
func (s *files) hold(e *entry) bool {
	if len(e.data) <= smallFile {
		return e.data != nil
	}
	size := int64(cap(e.data))
	total := s.sending.Add(size)
	if total > maxSending {
		s.sending.Add(-size)
	}
	return total <= maxSending
}

func (s *files) release(f fetched) {
	if f.file != nil {
		_ = f.file.Close() // it was only read
	} else if len(f.data) > smallFile {
		s.sending.Add(-int64(cap(f.data)))
	}
}

// stat says of all that is not served, such as a link that leads out, that it does not exist.
func (s *files) stat(name string) (fs.FileInfo, error) {
	info, err := s.root.Stat(name)
	switch {
	case isOutOfDescriptors(err), os.IsPermission(err):
		return nil, err
	case err == nil && info.Mode().IsRegular():
		return info, nil
	case err == nil && info.IsDir() && path.Base(name) != indexPage:
		return nil, errIsFolder
	}
	return nil, fs.ErrNotExist
}

// load asks the open file for its version, since the name may lead to another by now.
func (s *files) load(ctx context.Context, name string) (f fetched, _ error) {
	file, err := s.root.OpenFile(name, os.O_RDONLY|syscall.O_NONBLOCK, 0) // a named pipe would block
	if err != nil {
		return f, err
	}
	f.entry, f.wasCached, err = s.describe(ctx, name, file)
	fromDisk := err == nil && !s.hold(f.entry)
	if fromDisk {
		return fetched{&entry{info: f.info, etag: f.etag, contentType: f.contentType}, file, f.wasCached}, nil
	}
	_ = file.Close() // it was only read
	return f, err
}

// describe returns the entry for an open file, and caches it if that is safe.
func (s *files) describe(ctx context.Context, name string, file *os.File) (_ *entry, wasCached bool, _ error) {
	start := time.Now()
	before, err := file.Stat()
	if err != nil {
		return nil, false, err
	}
	if !before.Mode().IsRegular() {
		return nil, false, fs.ErrNotExist
	}
	if e := s.cache.get(name, before); e != nil {
		return e, true, nil
	}
	awaitWriters(file)
	e, err := readEntry(ctx, name, file, before)
	if err != nil {
		return nil, false, err
	}
	after, err := file.Stat()
	switch {
	case err != nil:
		return nil, false, err
	case isSameVersion(before, after) && isSettled(before, start):
		s.cache.put(name, e)
	case e.data == nil && wasWritten(before, after):
		e.etag = "" // it would not be that of what is read again for sending
	}
	return e, false, nil
}

func readEntry(ctx context.Context, name string, file *os.File, info fs.FileInfo) (*entry, error) {
	content := io.NewSectionReader(file, 0, info.Size())
	size := int(min(info.Size(), maxCachedFile))
	beginning := slices.Grow([]byte{}, size)[:size] // unlike make, leaves the true size in cap, for the cache to count
	n, err := io.ReadFull(content, beginning)
	if err != nil && !errors.Is(err, io.EOF) && !errors.Is(err, io.ErrUnexpectedEOF) { // those mean it has shrunk
		return nil, err
	}
	e, digest := &entry{info: info, contentType: mime.TypeByExtension(path.Ext(name))}, sha256.New()
	if e.contentType == "" {
		e.contentType = http.DetectContentType(beginning[:n])
	}
	digest.Write(beginning[:n])
	if info.Size() <= maxCachedFile {
		e.data = beginning[:n]
	} else if _, err = io.Copy(digest, cancellable{ctx, content}); err != nil {
		return nil, err
	}
	e.etag = fmt.Sprintf(`"%x"`, digest.Sum(nil))
	if e.data != nil {
		e.headerLines = headerLines(e)
	}
	return e, nil
}

// A cancellable keeps the hashing of a huge file from outlasting a shutdown.
type cancellable struct {
	ctx   context.Context
	inner io.Reader
}

func (c cancellable) Read(p []byte) (int, error) {
	if err := c.ctx.Err(); err != nil {
		return 0, err
	}
	return c.inner.Read(p)
}

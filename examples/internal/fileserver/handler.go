package fileserver

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"net/http"
	"net/url"
	"os"
	"path"
	"strings"
	"syscall"
)

const (
	indexPage = "index.html"
	maxRanges = 100
)

var (
	errIsFolder   = errors.New("the path of a folder must end in a slash")
	errUnreadable = errors.New("the file could not be read")
)

func (ss *session) serveFile(w *response, r *http.Request) {
	if r.Method != http.MethodGet && r.Method != http.MethodHead {
		w.header.Set("Allow", "GET, HEAD")
		http.Error(w, "only GET and HEAD are served", http.StatusMethodNotAllowed)
		return
	}
	switch err := ss.sendFile(w, r); {
	case err == nil:
	case errors.Is(err, errIsFolder):
		folder := url.URL{Path: path.Clean("/"+r.URL.Path) + "/", RawQuery: r.URL.RawQuery}
		w.header.Set("Content-Type", "text/plain") // so that Redirect adds no body, which would repeat the query
		http.Redirect(w, r, folder.String(), http.StatusMovedPermanently)
	case errors.Is(err, fs.ErrNotExist):
		http.NotFound(w, r)
	case errors.Is(err, fs.ErrPermission):
		w.refuse(http.StatusForbidden)
	case isOutOfDescriptors(err):
		w.keepOpen = false // which frees one
		w.tooBusy()
	case ss.finishing.Err() != nil:
		w.keepOpen, w.failure = false, ss.finishing.Err()
		w.tooBusy()
	default:
		ss.Log(err)
		http.Error(w, errUnreadable.Error(), http.StatusInternalServerError)
	}
}

func isOutOfDescriptors(err error) bool {
	return errors.Is(err, syscall.EMFILE) || errors.Is(err, syscall.ENFILE)
}

// sendFile returns an error only if it has left w untouched.
func (ss *session) sendFile(w *response, r *http.Request) error {
	name, err := fileName(r.URL.Path)
	if err != nil {
		return err
	}
	f, err := ss.fetch(ss.finishing, ss.fiber, name)
	if err != nil {
		return err
	}
	defer ss.release(f)
	// ServeContent reads several ranges on another goroutine, which cannot pause the fiber for
	// the disk, and keeps a record of each. A server may always send the whole instead.
	if ranges := strings.Count(r.Header.Get("Range"), ",") + 1; ranges > maxRanges || ranges > 1 && f.file != nil {
		r.Header.Del("Range")
	}
	switch {
	case f.file != nil:
		serveContent(w, r, f.entry, &diskReader{ss, w, f})
	case !f.wasCached:
		w.header.Set("X-Cache", "miss")
		serveContent(w, r, f.entry, bytes.NewReader(f.data))
	case hasConditions(r):
		w.header.Set("X-Cache", "hit")
		serveContent(w, r, f.entry, bytes.NewReader(f.data))
	default:
		w.sendWhole(f.entry)
	}
	return nil
}

// hasConditions reports whether the answer may be other than the whole file.
func hasConditions(r *http.Request) bool {
	h := r.Header
	return h["Range"] != nil || h["If-None-Match"] != nil || h["If-Match"] != nil || h["If-Unmodified-Since"] != nil
}

func serveContent(w *response, r *http.Request, e *entry, content io.ReadSeeker) {
	w.header.Set("Content-Type", e.contentType)
	if e.etag != "" {
		w.header.Set("ETag", e.etag)
	}
	// A date cannot tell two files of the same time apart, so only the ETag may say that
	// the client's copy is current.
	r.Header.Del("If-Modified-Since")
	if version := r.Header.Get("If-Range"); version != "" && version != e.etag {
		r.Header.Del("Range")
	}
	http.ServeContent(w, r, e.info.Name(), e.info.ModTime(), content)
}

// fileName refuses every path with a part that begins with a dot. That covers "..", and
// what a folder's owner does not think of as published, such as .git.
func fileName(urlPath string) (string, error) {
	for part := range strings.FieldsFuncSeq(urlPath, func(r rune) bool { return r == '/' || r == os.PathSeparator }) {
		if part[0] == '.' {
			return "", fs.ErrNotExist
		}
	}
	if urlPath == "" || strings.HasSuffix(urlPath, "/") {
		urlPath += "/" + indexPage
	}
	return path.Clean("/" + urlPath)[1:], nil // one name for each file, or the cache would hold it twice
}

// A diskReader reads a file that is not sent from memory, without holding a worker.
type diskReader struct {
	session  *session
	response *response
	fetched
}

func (d *diskReader) Seek(offset int64, whence int) (int64, error) {
	if whence == io.SeekEnd { // the length that the ETag is for
		offset, whence = offset+d.info.Size(), io.SeekStart
	}
	return d.file.Seek(offset, whence)
}

// Read is never asked for more than that length, so even io.EOF is a failure.
func (d *diskReader) Read(p []byte) (n int, err error) {
	if err = d.session.finishing.Err(); err == nil {
		d.session.fiber.Block(func() { n, err = d.readUnchanged(p) })
	}
	if err != nil {
		d.response.failure = fmt.Errorf("%w to its end: %s: %w", errUnreadable, d.info.Name(), err)
		return 0, err
	}
	return n, nil
}

// readUnchanged keeps the parts of two versions from going out under one ETag.
func (d *diskReader) readUnchanged(p []byte) (int, error) {
	n, err := d.file.Read(p)
	if err != nil || d.etag == "" {
		return n, err
	}
	now, err := d.file.Stat()
	if err == nil && wasWritten(d.info, now) {
		err = errors.New("it changed while it was being sent")
	}
	return n, err
}

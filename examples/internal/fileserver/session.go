package fileserver

import (
	"bufio"
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"strings"
	"sync"
	"time"

	"github.com/tandem/tandem/sched"
	"github.com/tandem/tandem/sevent"
)

const (
	maxHeaderBytes = 64 << 10
	// lineBytes is what each line of a header counts for beyond its text, as it does in memory.
	lineBytes = 128
	// outBytes lets most files go out with their header in one write.
	outBytes = 128 << 10
	// idlePatiences is how much longer a client may be idle than slow.
	idlePatiences = 6
	// triesPerPatience is how often a write that has no room is tried again.
	triesPerPatience = 10
	// stayTime is how long a fiber waits for another request before it gives way to a callback.
	// A busy client so keeps its fiber, whose stack has grown already, also under overload.
	stayTime = 100 * time.Millisecond
	// lingerTime and lingerBytes bound the wait for a client to close its end.
	lingerTime  = 500 * time.Millisecond
	lingerBytes = 1 << 20
)

var (
	errSlowClient = errors.New("the client is too slow")
	errTooLarge   = errors.New("the request's header is too large")
)

// A session is a connection while it has requests, as seen from its fiber. Its Read and
// Write pause the fiber where a net.Conn's would block a goroutine.
type session struct {
	*server
	fiber *sched.Fiber
	conn  Conn
	in    *bufio.Reader

	readDeadline time.Time // the zero time lets Read return sevent.ErrNotReady
	readBudget   int
	lineCost     int   // what a line takes from the budget, beyond its bytes
	readErr      error // the last, since the parser may take a line that it cut short for a bad one
}

// These keep the buffers. An idle connection holds neither, and one that waits for its turn,
// or for the rest of a header, only the small one of its session.
var (
	sessions   = sync.Pool{New: func() any { return &session{in: bufio.NewReader(nil)} }}
	outBuffers = sync.Pool{New: func() any { return bufio.NewWriterSize(nil, outBytes) }}
)

// converse answers the requests that have arrived, and then leaves c idle or closes it.
// If there are none it calls waitAgain, unless that is nil.
func (s *server) converse(f *sched.Fiber, c Conn, waitAgain func()) {
	ss := sessions.Get().(*session)
	*ss = session{server: s, fiber: f, conn: c, in: ss.in}
	ss.in.Reset(ss)
	next := func() { s.close(c) }
	defer func() { // so that a panic closes c too
		*ss = session{in: ss.in}
		sessions.Put(ss)
		next()
	}()

	switch err := ss.peek(); {
	case errors.Is(err, sevent.ErrNotReady) && waitAgain != nil:
		next = waitAgain
	case err == nil && ss.answerAll():
		next = func() { s.awaitRequest(s.running, c, idlePatiences*s.Patience) }
	}
}

// peek returns nil if a request has begun to arrive. It does not wait.
func (ss *session) peek() error {
	ss.readDeadline, ss.readBudget = time.Time{}, maxHeaderBytes
	_, err := ss.in.Peek(1)
	return err
}

// answerAll reports whether the connection is good for more requests.
func (ss *session) answerAll() (keepOpen bool) {
	for {
		keepOpen, err := ss.answer()
		switch {
		case err != nil:
			ss.noteFailure(err)
			return false
		case !keepOpen:
			ss.linger()
			return false
		case !ss.stayForNext():
			return true
		}
	}
}

// stayForNext reports whether another request has begun to arrive. It always pauses, so
// that a client that sends many at once cannot keep a worker.
func (ss *session) stayForNext() bool {
	if ss.in.Buffered() > 0 {
		return ss.fiber.Yield() == nil
	}
	return ss.await(ss.conn.OnReadable(), stayTime) == nil && ss.peek() == nil
}

// answer returns an error if the response could not be sent whole.
func (ss *session) answer() (keepOpen bool, _ error) {
	ss.readDeadline, ss.readBudget, ss.readErr = time.Now().Add(ss.Patience), maxHeaderBytes, nil
	ss.lineCost = lineBytes
	r, err := http.ReadRequest(ss.in)
	admitted := err == nil && ss.admit()

	out := outBuffers.Get().(*bufio.Writer)
	out.Reset(ss)
	defer outBuffers.Put(out)
	w := newResponse(out, r)
	switch {
	case errors.Is(ss.readErr, errSlowClient):
		w.refuse(http.StatusRequestTimeout)
	case errors.Is(ss.readErr, errTooLarge):
		w.refuse(http.StatusRequestHeaderFieldsTooLarge)
	case err != nil && ss.readErr != nil:
		return false, ss.readErr
	case err != nil || !isWellFormed(r):
		w.refuse(http.StatusBadRequest)
	case r.ProtoMajor != 1:
		w.refuse(http.StatusHTTPVersionNotSupported)
	default:
		// No body is read, so after one the next request cannot be found.
		w.keepOpen = !r.Close && r.ContentLength == 0 && ss.mayGoOn()
		if admitted {
			ss.serveFile(w, r)
		} else {
			w.tooBusy()
		}
	}
	return w.keepOpen, w.finish()
}

// mayGoOn lets a shutdown answer the requests that have been read already.
func (ss *session) mayGoOn() bool {
	return ss.running.Err() == nil || ss.in.Buffered() > 0 && ss.finishing.Err() == nil
}

// isWellFormed makes the checks that http.ReadRequest leaves to a server. A proxy in front
// might take "Content-Length : 5" for a length, and so disagree on where a request ends.
func isWellFormed(r *http.Request) bool {
	for name := range r.Header {
		if strings.Contains(name, " ") {
			return false
		}
	}
	return r.Host != "" || r.ProtoMajor != 1 || r.ProtoMinor == 0
}

// noteFailure says nothing of a client that has merely gone away.
func (ss *session) noteFailure(err error) {
	switch {
	case errors.Is(err, context.Canceled):
		ss.cutOff.Update(func(n int) int { return n + 1 })
	case errors.Is(err, errSlowClient), errors.Is(err, errUnreadable):
		ss.Log(fmt.Errorf("closed a connection: %w", err))
	}
}

// linger lets the client close first. Closing with its data unread would send a reset,
// which can destroy the response on its way.
func (ss *session) linger() {
	if ss.conn.CloseWrite() == nil {
		ss.readDeadline, ss.readBudget, ss.lineCost = time.Now().Add(lingerTime), lingerBytes, 0
		_, _ = io.Copy(io.Discard, ss)
	}
}

func (ss *session) Read(p []byte) (n int, err error) {
	defer func() {
		ss.readBudget -= n + ss.lineCost*bytes.Count(p[:n], []byte{'\n'})
		ss.readErr = err
	}()
	if ss.readBudget <= 0 {
		return 0, errTooLarge
	}
	for {
		if n, err = ss.conn.TryRead(p); !errors.Is(err, sevent.ErrNotReady) || ss.readDeadline.IsZero() {
			return n, err
		}
		if err = ss.await(ss.conn.OnReadable(), time.Until(ss.readDeadline)); err != nil {
			return 0, err
		}
	}
}

// Write gives up once the client has made no room for a whole Patience. It also tries without
// being told to, because a socket may be reported writable only once much of its buffer is free,
// which can take a client longer though it reads all the while. One more try at the end would
// not do: it finds room that came at the very start, and so doubles the wait.
func (ss *session) Write(p []byte) (written int, _ error) {
	var deadline time.Time
	for {
		n, err := ss.conn.TryWrite(p[written:])
		written += n
		if !errors.Is(err, sevent.ErrNotReady) {
			return written, err
		}
		if n > 0 || deadline.IsZero() {
			deadline = time.Now().Add(ss.Patience)
		}
		left := time.Until(deadline)
		if left <= 0 {
			return written, errSlowClient
		}
		err = ss.await(ss.conn.OnWritable(), min(left, ss.Patience/triesPerPatience))
		if err != nil && !errors.Is(err, errSlowClient) {
			return written, err
		}
	}
}

func (ss *session) await(ready sevent.Event[struct{}], limit time.Duration) error {
	_, err := sched.Await(ss.finishing, ss.fiber, sevent.Timeout(ready, limit))
	if errors.Is(err, sevent.ErrTimeout) {
		return errSlowClient
	}
	return err
}

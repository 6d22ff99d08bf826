// Package outside has bodies that reach the world through interfaces, shared maps, HTTP and contexts.
package outside

import (
	"context"
	"encoding/json"
	"fmt"
	"io"
	"log"
	"math/big"
	"net/http"
	"os"
	"sync"
	"sync/atomic"

	"github.com/tandem/tandem/internal/stmvet/testdata/helpers"
	"github.com/tandem/tandem/orelse"
	"github.com/tandem/tandem/retry"
	"github.com/tandem/tandem/stm"
	"github.com/tandem/tandem/tvar"
)

type (
	notifier interface{ notify() }
	printer  interface{ Printf(string, ...any) }
	pricer   interface{ price() int }
	encoder  interface{ encode(io.Writer) }
	unknown  interface{ nobodyDoes() }

	byChannel chan int
	byFile    struct{ to io.Writer }
	remote    struct{}
	flat      int
	drawer    struct{ text string }
)

func (c byChannel) notify()        { c <- 1 }
func (f *byFile) notify()          { fmt.Fprintln(f.to) }
func (remote) price() int          { http.Get(""); return 0 }
func (remote) String() string      { http.Get(""); return "" }
func (f flat) price() int          { return int(f) }
func (f flat) encode(w io.Writer)  { fmt.Fprint(w, f) }
func (d *drawer) File(text string) { d.text = text }

type service struct {
	notifier notifier
	printer  printer
	pricer   pricer
	mailer   helpers.Mailer
	clerk    helpers.Clerk
	sessions sync.Map
	busy     atomic.Bool
	hint     atomic.Int64
}

var (
	fallback notifier
	standard = service{printer: log.Default()}
	n        tvar.Var[int]
	total    tvar.Var[*big.Int]
	first    tvar.Var[*drawer]
)

func (s *service) tell() { s.notifier.notify() }
func tellAnybody()       { fallback.notify() }

func (s *service) onlyEffects(tx *stm.Tx) {
	s.notifier.notify()  // want `^outside.notifier.notify → outside.byChannel.notify \(.*\): channel operation`
	s.tell()             // want `^outside.service.tell → outside.notifier.notify → `
	tellAnybody()        // want `^outside.tellAnybody → outside.notifier.notify → `
	s.printer.Printf("") // want `^outside.printer.Printf: log.Logger.Printf does I/O`
	s.mailer.Mail("")    // want `^helpers.Mailer.Mail → helpers.mailer.Mail → helpers.write `
	n.Modify(tx, func(int) int {
		s.mailer.Mail("") // want `^helpers.Mailer.Mail → `
		return 0
	})
}

func (s *service) someMayHaveNone(tx *stm.Tx, e encoder, u unknown, name fmt.Stringer) {
	s.pricer.price()
	s.clerk.File("")
	helpers.Submit(&drawer{})
	e.encode(io.Discard)
	u.nobodyDoes()
	_ = name.String()
	tx.OnCommit(s.notifier.notify)
	tx.OnCommit(func() { s.mailer.Mail("") })
}

func (s *service) remember(k int) { s.sessions.Store(k, 1) }

func (s *service) cached(k int) any {
	v, ok := s.sessions.Load(k)
	if !ok {
		v = k * k
		s.sessions.Store(k, v)
	}
	return v
}

func (s *service) sharedMaps(tx *stm.Tx) {
	s.busy.Load()
	if _, ok := s.sessions.Load(1); !ok {
		s.sessions.Store(1, 1) // want `^sync.Map.Store takes effect at once`
	}
	s.sessions.Delete(1)        // want `^sync.Map.Delete takes effect`
	s.sessions.LoadAndDelete(1) // want `takes effect`
	s.remember(1)               // want `^outside.service.remember .*takes effect`
	s.cached(1)
	s.sessions.LoadOrStore(1, 1)
	var own sync.Map
	own.Store(1, 1)
}

func (s *service) touch() { s.hint.Store(1) }

func (s *service) atomics(tx *stm.Tx) {
	s.busy.Store(true) // want `^atomic.Bool.Store takes effect at once`
	s.touch()
	s.hint.Store(s.hint.Load() % 8)
}

func allow(h http.Header) { h.Set("Allow", "GET") }

func serve(w http.ResponseWriter, r *http.Request) {
	stm.Atomically(func(tx *stm.Tx) {
		w.Header().Add("Seat", "1")       // want `^http.Header.Add on a response's header takes effect at once`
		allow(w.Header())                 // want `^outside.allow .*response's header`
		http.SetCookie(w, &http.Cookie{}) // want `does I/O`
		w.Header().Get("Seat")
		allow(w.Header().Clone())
		allow(http.Header{})
		tx.OnCommit(func() { allow(w.Header()) })
	})
	allow(w.Header())
	stm.Snapshot(func(*stm.Tx) { allow(w.Header()) })
}

func adviceThatFits(tx *stm.Tx, w io.Writer, r *http.Request) {
	io.ReadAll(r.Body)                       // want `; read before the transaction`
	json.NewDecoder(r.Body).Decode(new(int)) // want `; read before the transaction`
	os.ReadFile("")                          // want `; read before the transaction`
	json.NewEncoder(w).Encode(1)             // want `; move it to tx.OnCommit`
	sum := total.Get(tx)
	sum.Add(sum, sum)       // want `; give the result to a new number, as in new\(big.Int\).Add`
	first.Get(tx).text = "" // want `; change a copy of it, and Set that`
}

func untilCancelled(ctx context.Context, tx *stm.Tx) {
	if n.Get(tx) == 0 {
		retry.Unless(tx, ctx.Err() != nil) // want `nothing wakes it; use retry.UntilDone`
	}
	orelse.First(tx,
		func(tx *stm.Tx) { retry.Unless(tx, ctx.Err() == nil) },          // switches the branch off
		func(tx *stm.Tx) { retry.Unless(tx, context.Cause(ctx) != nil) }, // want `use retry.UntilDone`
	)
}

func orCancelled(ctx context.Context) {
	stm.Atomically(func(tx *stm.Tx) {
		retry.Unless(tx, n.Get(tx) > 0 || ctx.Err() != nil) // want `use retry.UntilDone`
	})
	stm.AtomicallyContext(ctx, func(tx *stm.Tx) error {
		retry.Unless(tx, n.Get(tx) > 0 || ctx.Err() != nil)
		return nil
	})
}

type visitor interface{ visit() }

type counter struct{ sync.Mutex }

func (c *counter) visit()        { c.Lock(); defer c.Unlock() }
func walk(tx *stm.Tx, v visitor) { v.visit() }

func theCallerKnowsMore(tx *stm.Tx, given visitor) {
	walk(tx, &counter{})
	walk(tx, given) // want `^outside.walk → outside.visitor.visit → outside.counter.visit `
}

// Package helpers is the other package, whose functions are known only by their facts.
package helpers

import (
	"cmp"
	"fmt"
	"log"
	"maps"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/tandem/tandem/retry"
	"github.com/tandem/tandem/stm"
	"github.com/tandem/tandem/tvar"
)

func Log(text string)           { write(text) }
func write(text string)         { log.Print(text) }
func Pause()                    { time.Sleep(time.Millisecond) }
func Send[T any](c chan T, v T) { c <- v }
func Reset(v *tvar.Var[int])    { stm.Atomically(func(tx *stm.Tx) { v.Set(tx, 0) }) }
func Call(f func())             { f() }
func Logger() func()            { return func() { log.Print() } }
func Label(n int) string        { return fmt.Sprintf("#%d", n) }
func Soon() time.Time           { return time.Now().Add(time.Second) }

func Excused() {
	log.Print() //stmvet:ignore shows the reruns
}

func Await(tx *stm.Tx, ready bool) { retry.Unless(tx, ready) }

type Cache[K comparable, V any] struct {
	mu      sync.Mutex
	entries map[K]V
}

func (c *Cache[K, V]) Get(k K) V {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.entries[k]
}

type Meter struct{ n atomic.Int64 }

func (m *Meter) Mark() { m.n.Add(1) }

func Sort[T cmp.Ordered](s []T) { slices.Sort(s) }
func Fill[T any](to, from []T)  { copy(to, from) }
func First[T any](s []T) T      { return s[0] }

func Sorted[T cmp.Ordered](s []T) []T {
	s = slices.Clone(s)
	Sort(s)
	return s
}

func With[K comparable, V any](m map[K]V, k K, v V) map[K]V {
	m = maps.Clone(m)
	m[k] = v
	return m
}

type Stack[T any] struct{ items []T }

func (s *Stack[T]) Push(v T)         { s.items = append(s.items, v) }
func (s *Stack[T]) Len() int         { return len(s.items) }
func (s *Stack[T]) Clone() *Stack[T] { return &Stack[T]{slices.Clone(s.items)} }

// Change is a user's own wrapper of Update.
func Change[T any](v *tvar.Var[T], f func(T) T) { v.Update(f) }

// Read hands on what it got from a variable.
func Read[T any](tx *stm.Tx, v *tvar.Var[T]) T { return v.Get(tx) }

// View is a user's own wrapper of Snapshot.
func View[T any](body func(*stm.Tx) T) (result T) {
	stm.Snapshot(func(tx *stm.Tx) { result = body(tx) })
	return result
}

// Run is one of Atomically.
func Run(body func(*stm.Tx)) { stm.Atomically(body) }

// A Mailer has only an implementation with effects, which other packages cannot name.
type Mailer interface{ Mail(to string) }

type mailer struct{}

func (mailer) Mail(to string) { write(to) }

// A Clerk has one too, but another package has one with none.
type Clerk interface{ File(text string) }

type clerk struct{}

func (clerk) File(text string) { write(text) }

func Submit(c Clerk) { c.File("") }

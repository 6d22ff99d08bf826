package tdata

import (
	"context"
	"fmt"
	"time"

	"github.com/tandem/tandem/orelse"
	"github.com/tandem/tandem/retry"
	"github.com/tandem/tandem/stm"
	"github.com/tandem/tandem/tvar"
)

// A Limiter limits a rate. It is a bucket that holds up to a burst of tokens, and gains
// them at that rate. It has no goroutine, and a transaction or a branch that is
// abandoned uses no tokens. Make one with [NewLimiter].
//
// Every operation costs O(1). Those that take tokens or set the rate conflict with each
// other and with Available. Callers of Acquire proceed in no promised order: each token
// wakes them all, and small requests can keep a large one waiting for ever.
// [Limiter.AcquireContext] is served in order, and before them.
//
// A request for more than the burst panics, since the bucket never holds that many. If the
// size comes from outside the program, refuse it, or take it in pieces of at most the burst.
type Limiter struct {
	initial rate
	burst   int
	origin  time.Time

	// These make a tokenBucket. They are apart so that a write allocates nothing, and
	// are all zero in a new Limiter.
	rate    tvar.Var[*rate] // nil until SetRate
	at      tvar.Var[time.Duration]
	missing tvar.Var[int64] // the burst minus the tokens; negative if the line has more to collect
	part    tvar.Var[uint64]

	line line
}

// NewLimiter returns a full bucket of burst tokens, which gains one in every interval. It
// panics unless both are positive. An interval is whole nanoseconds, which is too coarse
// for more than ten million tokens a second: give such a rate by [Limiter.SetRate].
func NewLimiter(every time.Duration, burst int) *Limiter {
	if every <= 0 || burst < 1 {
		panic(fmt.Sprintf("tdata: a Limiter with a token every %v and a burst of %d; pass a positive interval and a burst of at least 1", every, burst))
	}
	return &Limiter{initial: rate{1, uint64(every)}, burst: burst, origin: time.Now()}
}

// Acquire takes n tokens. It blocks until there are that many, and no caller of
// [Limiter.AcquireContext] is waiting. Like the other methods, it panics if n is negative
// or above the burst.
func (l *Limiter) Acquire(tx *stm.Tx, n int) {
	l.check(n)
	retry.Unless(tx, l.line.isEmpty(tx))
	l.spend(tx, n, l.now())
}

// TryAcquire is [Limiter.Acquire], but returns false instead of blocking. If the
// transaction then retries, it runs again when the tokens are there.
func (l *Limiter) TryAcquire(tx *stm.Tx, n int) bool {
	l.check(n)
	return l.line.isEmpty(tx) && l.seize(tx, n, l.now())
}

// AcquireContext takes n tokens, outside any transaction. Its callers are served first come
// first served, and only the first in line has a timer. If ctx ends the wait, it returns
// ctx.Err(), takes nothing, and lets those behind it go.
//
// Tokens that fall due while callers are in line are theirs, even if the timer is late. So
// several may return at once, but the total never runs ahead of the rate and the burst.
//
// It does not foresee that ctx's deadline comes before the tokens, since the rate may yet
// change. Such a request holds up the line until its deadline. To refuse it at once, compare
// the time that is left with what n tokens take, less those that are [Limiter.Available].
func (l *Limiter) AcquireContext(ctx context.Context, n int) error {
	l.check(n)
	arrived := l.now()
	return l.line.await(ctx, func(tx *stm.Tx) bool { return l.seize(tx, n, arrived) })
}

// SetRate makes the bucket gain so many tokens in each period from now on, evenly and with
// no rounding. It keeps the burst and the tokens that have fallen due, and callers who
// wait go on at the new rate. It panics unless both arguments are positive.
func (l *Limiter) SetRate(tx *stm.Tx, tokens int, per time.Duration) {
	l.check(0)
	if tokens < 1 || per <= 0 {
		panic(fmt.Sprintf("tdata: a rate of %d tokens per %v; pass at least 1 token and a positive period", tokens, per))
	}
	b := l.bucket(tx)
	if l.line.isEmpty(tx) {
		b.idleUntil(l.now(), l.burst)
	} else {
		b.fillUntil(l.now())
	}
	b.setRate(rate{uint64(tokens), uint64(per)})
	l.rate.Set(tx, new(b.rate))
	l.store(tx, b)
}

// Available returns the whole tokens in the bucket, which are at most the burst. Callers
// that wait in [Limiter.AcquireContext] come first, so TryAcquire may fail although there
// are enough. In a snapshot it is that state's bucket, filled up to the present time.
//
// The passing of time does not wake a transaction that has only called Available. To wait
// for tokens, use Acquire or TryAcquire.
func (l *Limiter) Available(tx *stm.Tx) int {
	l.check(0)
	b := l.bucket(tx)
	b.fillUntil(l.now())
	return int(min(b.tokens, int64(l.burst)))
}

func (l *Limiter) check(n int) {
	if l.burst == 0 {
		panic("tdata: the Limiter has no rate; make it with NewLimiter")
	}
	if n < 0 || n > l.burst {
		panic(fmt.Sprintf("tdata: a request for %d tokens from a Limiter with a burst of %d; pass 0 to %[2]d, or raise the burst", n, l.burst))
	}
}

func (l *Limiter) now() time.Duration { return time.Since(l.origin) }

func (l *Limiter) seize(tx *stm.Tx, n int, arrived time.Duration) bool {
	return orelse.Try(tx, func(tx *stm.Tx) { l.spend(tx, n, arrived) })
}

// spend blocks until there are n tokens for a caller that arrived at some time, and takes them.
//
// It fills the bucket only up to when a punctual timer would have served the caller. What
// has fallen due since is left to those behind it. Filling up to the present instead would
// lose all of that beyond the burst.
func (l *Limiter) spend(tx *stm.Tx, n int, arrived time.Duration) {
	b := l.bucket(tx)
	b.idleUntil(arrived, l.burst)
	if b.tokens < int64(n) {
		due := b.due(n)
		retry.Until(tx, l.origin.Add(due))
		b.fillUntil(due)
	}
	b.tokens -= int64(n)
	l.store(tx, b)
}

func (l *Limiter) bucket(tx *stm.Tx) tokenBucket {
	b := tokenBucket{l.initial, l.at.Get(tx), int64(l.burst) - l.missing.Get(tx), l.part.Get(tx)}
	if r := l.rate.Get(tx); r != nil {
		b.rate = *r
	}
	return b
}

func (l *Limiter) store(tx *stm.Tx, b tokenBucket) {
	l.at.Set(tx, b.at)
	l.missing.Set(tx, int64(l.burst)-b.tokens)
	l.part.Set(tx, b.part)
}

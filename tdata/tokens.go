package tdata

import (
	"math"
	"math/bits"
	"time"
)

// A rate is so many tokens in each period. Both are positive.
type rate struct{ tokens, period uint64 }

// A tokenBucket is what a Limiter held at one time. Its arithmetic is in whole numbers, so
// no rounding adds up. Times count from the Limiter's origin.
type tokenBucket struct {
	rate   rate
	at     time.Duration
	tokens int64
	part   uint64 // of a further token, which is rate.period parts
}

// fillUntil adds the tokens that fall due up to a time, with no regard to the burst.
func (b *tokenBucket) fillUntil(t time.Duration) {
	if t <= b.at {
		return
	}
	gained, part := mulAddDiv(uint64(t-b.at), b.rate.tokens, b.part, b.rate.period)
	b.at, b.tokens, b.part = t, b.tokens+min(gained, math.MaxInt64-b.tokens), part
}

// idleUntil is fillUntil while nobody waits, so that what exceeds the burst is lost. A time
// before b's own adds and loses nothing.
func (b *tokenBucket) idleUntil(t time.Duration, burst int) {
	if t < 0 && b.at == 0 && b.tokens == int64(burst) {
		b.at = t // the first use is in a synctest bubble, whose clock is behind the origin
	}
	b.fillUntil(t)
	if t == b.at && b.tokens >= int64(burst) {
		b.tokens, b.part = int64(burst), 0
	}
}

// due returns when b will have n tokens, which is more than it has. The latest is in 292 years.
func (b *tokenBucket) due(n int) time.Duration {
	// The parts that are lacking: all of each token but the first, and the rest of that.
	whole, rest := uint64(int64(n)-b.tokens-1), b.rate.period-b.part
	wait, _ := mulAddDiv(whole, b.rate.period, rest+b.rate.tokens-1, b.rate.tokens) // rounds up
	return b.at + min(time.Duration(wait), math.MaxInt64-max(0, b.at))
}

// setRate keeps the part of a token that has fallen due.
func (b *tokenBucket) setRate(r rate) {
	part, _ := mulAddDiv(b.part, r.period, 0, b.rate.period)
	b.rate, b.part = r, uint64(part)
}

// mulAddDiv divides x*y+z by d, in 128 bits. A quotient that is too large becomes math.MaxInt64.
func mulAddDiv(x, y, z, d uint64) (quotient int64, remainder uint64) {
	hi, lo := bits.Mul64(x, y)
	lo, carry := bits.Add64(lo, z, 0)
	hi += carry
	if hi >= d {
		return math.MaxInt64, 0
	}
	q, remainder := bits.Div64(hi, lo, d)
	return int64(min(q, math.MaxInt64)), remainder
}

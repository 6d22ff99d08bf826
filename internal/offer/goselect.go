package offer

import (
	"reflect"
	"slices"
	"sync"
	"time"

	"github.com/tandem/tandem/internal/engine"
	"github.com/tandem/tandem/internal/prim"
)

// This is Go's select over a list of channels. It knows nothing of parties. reflect.Select
// allocates for each case, so one channel and the usual pairs have select statements.

// A goChannel is a send or a receive with its type erased.
type goChannel interface {
	poll() firing
	selectAlone(exits) firing
	// selectWith does nothing, and returns false, if it has no statement for the pair.
	selectWith(goChannel, exits) (_ firing, ok bool)
	reflectCase() reflect.SelectCase
	encode(received reflect.Value) engine.Value
}

// exits are the other cases of each select. Any may be nil.
type exits struct {
	bell            prim.Bell
	done, interrupt <-chan struct{}
}

// A firing is how a select or a poll has ended.
type firing struct {
	which  int // the index of a channel, or one of the constants below
	value  engine.Value
	closed bool
}

const (
	rang = -1 - iota
	cancelled
	interrupted
	nothing // no case was ready
)

func received[T any](which int, v T, open bool) firing {
	return firing{which, engine.Encode(v), !open}
}

func (f firing) outcome(b *Branch) Outcome {
	if f.closed {
		return Outcome{Branch: b, rare: &rarities{err: ErrClosed, culprit: b.Leaf}}
	}
	return Outcome{Branch: b, value: f.value}
}

// selectAmong waits for one of the channels or of the exits.
func selectAmong(chans []goChannel, e exits) (f firing) {
	prim.Select(func() { f = block(chans, e) }, func() bool {
		f = pollAmong(chans, e)
		return f.which != nothing
	})
	return f
}

func block(chans []goChannel, e exits) firing {
	switch len(chans) {
	case 0:
		return goReceiver[struct{}]{}.selectAlone(e)
	case 1:
		return chans[0].selectAlone(e)
	case 2:
		for first := range 2 {
			f, ok := chans[first].selectWith(chans[1-first], e)
			if ok && f.which >= 0 {
				f.which ^= first
			}
			if ok {
				return f
			}
		}
	}
	if len(chans) > maxChannels {
		return selectInParts(chans, e)
	}
	return selectByReflection(chans, e)
}

func pollAmong(chans []goChannel, e exits) firing {
	for i, ch := range chans {
		f := ch.poll()
		if f.which != nothing {
			f.which = i
			return f
		}
	}
	select {
	case <-e.done:
		return firing{which: cancelled}
	default:
	}
	select {
	case <-e.interrupt:
		return firing{which: interrupted}
	default:
	}
	hasRung := e.bell.Poll()
	if hasRung {
		return firing{which: rang}
	}
	return firing{which: nothing}
}

type goReceiver[T any] struct{ ch <-chan T }

func (r goReceiver[T]) poll() firing {
	select {
	case v, open := <-r.ch:
		return received(0, v, open)
	default:
		return firing{which: nothing}
	}
}

func (r goReceiver[T]) selectAlone(e exits) firing { return receiveEither[T, struct{}](r.ch, nil, e) }

// selectWith must name the other's type, since a method cannot have a type parameter.
func (r goReceiver[T]) selectWith(other goChannel, e exits) (firing, bool) {
	switch other := other.(type) {
	case goReceiver[T]:
		return receiveEither(r.ch, other.ch, e), true
	case goReceiver[time.Time]:
		return receiveEither(r.ch, other.ch, e), true
	case goReceiver[struct{}]:
		return receiveEither(r.ch, other.ch, e), true
	}
	return firing{}, false
}

func receiveEither[T, U any](first <-chan T, second <-chan U, e exits) firing {
	select {
	case v, open := <-first:
		return received(0, v, open)
	case v, open := <-second:
		return received(1, v, open)
	case <-e.bell.Chan():
		return firing{which: rang}
	case <-e.done:
		return firing{which: cancelled}
	case <-e.interrupt:
		return firing{which: interrupted}
	}
}

func (r goReceiver[T]) reflectCase() reflect.SelectCase {
	return reflect.SelectCase{Dir: reflect.SelectRecv, Chan: reflect.ValueOf(r.ch)}
}

func (goReceiver[T]) encode(received reflect.Value) engine.Value {
	v, _ := reflect.TypeAssert[T](received) // it fails only for a nil interface
	return engine.Encode(v)
}

type goSender[T any] struct {
	ch    chan<- T
	value T
}

// noteClosed is deferred by a send, which panics only if its channel is closed.
func noteClosed(f *firing) {
	panicked := recover() != nil
	if panicked {
		*f = firing{closed: true}
	}
}

func (s *goSender[T]) poll() (f firing) {
	defer noteClosed(&f)
	select {
	case s.ch <- s.value:
		return firing{}
	default:
		return firing{which: nothing}
	}
}

func (s *goSender[T]) selectAlone(e exits) (f firing) {
	defer noteClosed(&f)
	select {
	case s.ch <- s.value:
		return firing{}
	case <-e.bell.Chan():
		return firing{which: rang}
	case <-e.done:
		return firing{which: cancelled}
	case <-e.interrupt:
		return firing{which: interrupted}
	}
}

func (*goSender[T]) selectWith(goChannel, exits) (firing, bool) { return firing{}, false }
func (*goSender[T]) encode(reflect.Value) engine.Value          { return engine.Value{} }

func (s *goSender[T]) reflectCase() reflect.SelectCase {
	return reflect.SelectCase{Dir: reflect.SelectSend, Chan: reflect.ValueOf(s.ch), Send: reflect.ValueOf(&s.value).Elem()}
}

// maxChannels leaves room, in the most that reflect.Select takes, for the exits and for the
// channel that selectInParts adds.
const maxChannels = 1<<16 - 4

func selectByReflection(chans []goChannel, e exits) (f firing) {
	defer func() {
		panicked := recover() != nil
		if panicked { // Go does not say which send has met a closed channel
			f = pollAmong(chans, exits{})
		}
	}()
	cases := make([]reflect.SelectCase, 0, len(chans)+3)
	for _, ch := range chans {
		cases = append(cases, ch.reflectCase())
	}
	for _, exit := range [...]<-chan struct{}{e.bell.Chan(), e.done, e.interrupt} { // in the constants' order
		c := reflect.SelectCase{Dir: reflect.SelectRecv} // which is ignored at no cost
		if exit != nil {
			c.Chan = reflect.ValueOf(exit)
		}
		cases = append(cases, c)
	}
	i, v, open := reflect.Select(cases)
	if i >= len(chans) {
		return firing{which: rang - (i - len(chans))}
	}
	return firing{i, chans[i].encode(v), !open && cases[i].Dir == reflect.SelectRecv}
}

// selectInParts has goroutines wait for the channels that do not fit in one select. Several of
// those may fire, and so they must be ones that are only watched.
func selectInParts(chans []goChannel, e exits) firing {
	quit, fired := make(chan struct{}), make(chan firing, len(chans)/maxChannels)
	var others sync.WaitGroup
	defer others.Wait()
	defer close(quit)
	for from := maxChannels; from < len(chans); from += maxChannels {
		others.Go(func() {
			f := selectByReflection(chans[from:min(from+maxChannels, len(chans))], exits{done: quit})
			if f.which >= 0 {
				f.which += from
				fired <- f
			}
		})
	}
	f := selectByReflection(append(slices.Clip(chans[:maxChannels]), goReceiver[firing]{fired}), e)
	if f.which == maxChannels {
		return engine.Decode[firing](f.value)
	}
	return f
}

package tmvar

import (
	"context"

	"github.com/tandem/tandem/internal/engine"
	"github.com/tandem/tandem/internal/offer"
)

// A box is an MVar without its type. Each operation is one hold of the line's lock,
// and so can commit the two variables one after the other.
type box struct {
	// Putters wait at the line's Send side, and only while the box is full or held.
	// All others wait at Receive, readers first, and only while it is not full.
	line  offer.Line
	state engine.Cell // an int
	value engine.Cell // zero unless the box is full
}

// The states of a box.
const (
	empty = iota
	full
	held // by Modify
)

// A claim says what a call wants with the value: it is the state that it leaves behind.
const (
	taking  = empty
	reading = full
	holding = held
)

// begin locks the line, unless ctx is done.
func (b *box) begin(ctx context.Context) error {
	if ctx == nil {
		panic("tmvar: nil context; pass context.Background() if the call need not be cancelled")
	}
	err := ctx.Err()
	if err == nil {
		b.line.Lock()
	}
	return err
}

func (b *box) get(ctx context.Context, claim int) (engine.Value, error) {
	if err := b.begin(ctx); err != nil {
		return engine.Value{}, err
	}
	v, ok := b.tryGet(claim)
	if ok {
		b.line.Unlock()
		return v, nil
	}
	if claim == reading {
		return b.line.JoinFront(offer.Receive, engine.Encode(claim)).Wait(ctx)
	}
	return b.line.Join(offer.Receive, engine.Encode(claim)).Wait(ctx)
}

func (b *box) put(ctx context.Context, v engine.Value) error {
	if err := b.begin(ctx); err != nil {
		return err
	}
	if b.tryPut(v) {
		b.line.Unlock()
		return nil
	}
	_, err := b.line.Join(offer.Send, v).Wait(ctx)
	return err
}

// release ends a hold. Takers and putters may both have lined up meanwhile.
func (b *box) release(v engine.Value) {
	b.line.Lock()
	b.settle(held, b.deliver(v))
	b.line.Unlock()
}

// The rest needs the line locked.

func (b *box) is(state int) bool { return engine.Decode[int](b.state.Load()) == state }

func (b *box) tryGet(claim int) (v engine.Value, ok bool) {
	switch {
	case !b.is(full):
		return v, false
	case claim == reading:
		return b.value.Load(), true
	}
	v = b.value.Swap(engine.Value{})
	b.settle(full, claim)
	return v, true
}

func (b *box) tryPut(v engine.Value) bool {
	if !b.is(empty) {
		return false
	}
	b.settle(empty, b.deliver(v))
	return true
}

// deliver gives v to the readers and the oldest taker, or else to the box. It
// returns the state that this leaves.
func (b *box) deliver(v engine.Value) (state int) {
	for got, ok := b.line.Serve(offer.Receive, v); ok; got, ok = b.line.Serve(offer.Receive, v) {
		if claim := engine.Decode[int](got); claim != reading {
			return claim
		}
	}
	b.value.Swap(v)
	return full
}

// settle moves the box from one state to another, and lets putters in while it is empty.
func (b *box) settle(from, to int) {
	for to == empty {
		v, ok := b.line.Serve(offer.Send, engine.Value{})
		if !ok {
			break
		}
		to = b.deliver(v)
	}
	if to != from {
		b.state.Swap(engine.Encode(to))
	}
}

package sevent_test

import (
	"context"
	"fmt"
	"time"

	"github.com/tandem/tandem/schan"
	"github.com/tandem/tandem/sevent"
	"github.com/tandem/tandem/stm"
	"github.com/tandem/tandem/tdata"
)

// One choice waits on a channel, a queue and a timer, in that order of preference.
func Example() {
	var urgent schan.Chan[string]
	var backlog tdata.Queue[string]
	stm.Atomically(func(tx *stm.Tx) { backlog.TryPut(tx, "sweep") })

	next := sevent.Timeout(sevent.Prefer(urgent.OnRecv(), sevent.Atomic(backlog.Take)), time.Millisecond)
	for range 2 {
		job, err := next.Sync(context.Background())
		fmt.Printf("%q %v\n", job, err)
	}
	// Output:
	// "sweep" <nil>
	// "" sevent: timed out
}

func ExampleSelect() {
	ctx := context.Background()
	var numbers schan.Chan[int]
	var words schan.Chan[string]
	go func() { _ = words.Send(ctx, "hello") }()

	_ = sevent.Select(ctx,
		sevent.Case(numbers.OnRecv(), func(n int) { fmt.Println("number", n) }),
		sevent.Case(words.OnRecv(), func(w string) { fmt.Println("word", w) }),
	)
	// Output: word hello
}

func ExampleAll() {
	ctx := context.Background()
	var left, right schan.Chan[int]
	go func() { _ = left.Send(ctx, 1) }()
	go func() { _ = right.Send(ctx, 2) }()

	// Neither sender is released until both are.
	fmt.Println(sevent.All(left.OnRecv(), right.OnRecv()).Sync(ctx))
	// Output: [1 2] <nil>
}

func ExampleWithNack() {
	ctx := context.Background()
	served := make(chan string)
	request := sevent.WithNack(func(nack sevent.Event[struct{}]) sevent.Event[int] {
		reply := schan.New[int]()
		go func() { // the server, which must not wait for a client that has left
			outcome, _ := sevent.Choose(
				sevent.Wrap(reply.OnSend(42), func(struct{}) string { return "delivered" }),
				sevent.Wrap(nack, func(struct{}) string { return "withdrawn" }),
			).Sync(ctx)
			served <- outcome
		}()
		return reply.OnRecv()
	})
	fmt.Println(sevent.Prefer(sevent.Always(0), request).Sync(ctx))
	fmt.Println(<-served)
	// Output:
	// 0 <nil>
	// withdrawn
}

package schan_test

import (
	"context"
	"fmt"
	"sync"

	"github.com/tandem/tandem/schan"
)

func ExampleChan() {
	ctx := context.Background()
	c := schan.New[int]()
	go func() {
		defer c.Close()
		for i := range 3 {
			_ = c.Send(ctx, i)
		}
	}()
	for v, err := range c.All(ctx) {
		fmt.Println(v, err)
	}
	fmt.Println(c.Send(ctx, 3))
	// Output:
	// 0 <nil>
	// 1 <nil>
	// 2 <nil>
	// schan: closed
}

func ExampleBarrier() {
	ctx := context.Background()
	var b schan.Barrier
	self, helper := b.Enroll(), b.Enroll()
	go func() {
		defer helper.Resign()
		_, _ = helper.Await(ctx)
	}()
	fmt.Println(self.Await(ctx)) // with the helper
	fmt.Println(self.Await(ctx)) // alone, once it has resigned
	// Output:
	// 0 <nil>
	// 1 <nil>
}

func ExampleClock() {
	var clock schan.Clock
	var wg sync.WaitGroup
	for period, m := range map[int64]*schan.ClockMember{20: clock.Enroll(), 30: clock.Enroll()} {
		wg.Go(func() {
			defer m.Resign()
			for t := period; t < 60; t += period {
				now, _ := m.Await(context.Background(), t)
				fmt.Println("at", now, "every", period)
			}
		})
	}
	wg.Wait()
	// Output:
	// at 20 every 20
	// at 30 every 30
	// at 40 every 20
}

func ExampleTrace() {
	ctx := context.Background()
	var trace schan.Trace
	var orders schan.Chan[string]
	orders.Trace(&trace, "orders")
	go func() { _ = orders.Send(ctx, "tea") }()
	_, _ = orders.Recv(ctx)
	fmt.Println(trace.Drain())
	// Output: [{orders tea}]
}

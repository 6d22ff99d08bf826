package sched_test

import (
	"context"
	"fmt"

	"github.com/tandem/tandem/schan"
	"github.com/tandem/tandem/sched"
)

func ExampleExecutor() {
	e := sched.New(sched.Options[string]{})
	visits := map[string]*int{"home": new(0), "about": new(0)}
	for _, page := range []string{"home", "about", "home"} {
		// Each count belongs to its page's colour, and so needs no lock.
		_ = e.Submit(sched.Job[string]{Color: page, Run: func() { *visits[page]++ }})
	}
	_ = e.Shutdown(context.Background())
	fmt.Println(*visits["home"], *visits["about"])
	// Output: 2 1
}

func ExampleWhen() {
	ctx, e := context.Background(), sched.New(sched.Options[string]{})
	var mail schan.Chan[string]
	_ = sched.When(ctx, e, "inbox", 0, mail.OnRecv(), func(letter string, err error) { fmt.Println(letter, err) })
	_ = mail.Send(ctx, "hello")
	_ = e.Shutdown(ctx)
	// Output: hello <nil>
}

func ExampleFiber() {
	ctx, e := context.Background(), sched.New(sched.Options[int]{Workers: 1})
	var numbers schan.Chan[int]
	_ = e.Go(0, 0, func(f *sched.Fiber) {
		sum := 0
		for {
			n, err := sched.Await(ctx, f, numbers.OnRecv()) // frees the worker meanwhile
			if err != nil {
				fmt.Println(sum)
				return
			}
			sum += n
		}
	})
	for n := range 5 {
		_ = numbers.Send(ctx, n)
	}
	numbers.Close()
	_ = e.Shutdown(ctx)
	// Output: 10
}

// newestFirst is a policy of one's own.
type newestFirst struct{ stack []*sched.Turn[string] }

func (p *newestFirst) Push(t *sched.Turn[string]) { p.stack = append(p.stack, t) }

func (p *newestFirst) Pop(int) *sched.Turn[string] {
	t := p.stack[len(p.stack)-1]
	p.stack = p.stack[:len(p.stack)-1]
	return t
}

func ExamplePolicy() {
	e := sched.New(sched.Options[string]{Workers: 1, Policy: new(newestFirst)})
	queued := make(chan struct{})
	_ = e.Submit(sched.Job[string]{Run: func() {
		for _, name := range []string{"first", "second"} {
			_ = e.Submit(sched.Job[string]{Color: name, Run: func() { fmt.Println(name) }})
		}
		close(queued)
	}})
	<-queued
	_ = e.Shutdown(context.Background())
	// Output:
	// second
	// first
}

// Philosophers dine without deadlock, because each takes both forks in one
// conjunction. No fork is ever held by somebody who waits for another.
package main

import (
	"context"
	"fmt"
	"log"

	"github.com/tandem/tandem/schan"
	"github.com/tandem/tandem/sevent"
	"github.com/tandem/tandem/task"
)

// A fork is a process that lets itself be picked up and put down, in turn.
type fork struct{ up, down schan.Chan[struct{}] }

func (f *fork) serve(ctx context.Context, uses int) error {
	for i := range 2 * uses {
		if _, err := []*schan.Chan[struct{}]{&f.up, &f.down}[i%2].Recv(ctx); err != nil {
			return err
		}
	}
	return nil
}

// dine has each of the seats, of which there are at least two, eat so many meals.
func dine(ctx context.Context, seats, meals int, eat func(seat int)) error {
	forks := make([]fork, seats)
	return task.Run(ctx, func(_ context.Context, s *task.Scope) error {
		for seat := range seats {
			left, right := &forks[seat], &forks[(seat+1)%seats]
			pickUp := sevent.All(left.up.OnSend(struct{}{}), right.up.OnSend(struct{}{}))
			putDown := sevent.All(left.down.OnSend(struct{}{}), right.down.OnSend(struct{}{}))
			s.Go(func(ctx context.Context) error { return left.serve(ctx, 2*meals) })
			s.Go(func(ctx context.Context) (err error) {
				for meal := 0; meal < meals && err == nil; meal++ {
					_, err = pickUp.Sync(ctx)
					if err == nil {
						eat(seat)
						_, err = putDown.Sync(ctx)
					}
				}
				return err
			})
		}
		return nil
	})
}

func main() {
	var eaten [5]int
	if err := dine(context.Background(), len(eaten), 100, func(seat int) { eaten[seat]++ }); err != nil {
		log.Fatal(err)
	}
	fmt.Println("meals:", eaten)
}

// Santa solves Trono's Santa Claus problem. Santa sleeps until all nine reindeer
// are back, or three elves need help, and the reindeer come first. The whole rule
// is one event.
package main

import (
	"context"
	"fmt"
	"log"
	"slices"

	"github.com/tandem/tandem/schan"
	"github.com/tandem/tandem/sevent"
	"github.com/tandem/tandem/task"
)

const team, huddle = 9, 3

type workshop struct{ stable, door schan.Chan[int] }

// wakeUp takes a whole group or nobody, so two elves never keep the door from a
// third, or Santa from the reindeer.
func (w *workshop) wakeUp() sevent.Event[string] {
	group := func(c *schan.Chan[int], size int, job string) sevent.Event[string] {
		return sevent.Wrap(sevent.All(slices.Repeat([]sevent.Event[int]{c.OnRecv()}, size)...), func(who []int) string {
			return fmt.Sprint(job, " ", slices.Sorted(slices.Values(who)))
		})
	}
	return sevent.Prefer(group(&w.stable, team, "deliver toys with reindeer"), group(&w.door, huddle, "meet elves"))
}

func main() {
	var w workshop
	err := task.Run(context.Background(), func(ctx context.Context, s *task.Scope) error {
		for _, arrivals := range []struct {
			at    *schan.Chan[int]
			count int
		}{{&w.door, huddle}, {&w.stable, team}} {
			for id := range arrivals.count {
				s.Go(func(ctx context.Context) error { return arrivals.at.Send(ctx, id+1) })
			}
			job, err := w.wakeUp().Sync(ctx)
			if err != nil {
				return err
			}
			fmt.Println(job)
		}
		return nil
	})
	if err != nil {
		log.Fatal(err)
	}
}

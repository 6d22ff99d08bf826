package workloads

import (
	"context"
	"errors"

	"github.com/tandem/tandem/bench/internal/settings"
	"github.com/tandem/tandem/schan"
	"github.com/tandem/tandem/sevent"
	"github.com/tandem/tandem/stm"
	"github.com/tandem/tandem/tvar"
)

func crowdedChanWorkload() Workload {
	few := func(p *Params) { p.Goroutines = 16 }
	return Workload{
		Name: "crowd-chan", About: "pass a message on one channel; half of the goroutines send, and half receive with an action",
		Question: "What does a message cost among 8,000 goroutines, over its cost among 16?", Target: 10, Scaling: true,
		Params: Params{Goroutines: 8000}, Axes: []Axis{settings.Goroutines}, Focus: OnLoad, Family: "crowd",
		Approaches: []Approach{{Name: "stm", Setup: crowdedChan}, {Name: "stm among 16", Setup: crowdedChan, Adjust: few}},
	}
}

func crowdedChan(p Params) Trial {
	l, c, ctx := newLoad(), schan.New[int](), context.Background()
	sent, acted := make([]int, stageSize(p, 1)), make([]tvar.Var[int], stageSize(p, 1))
	for id := range sent {
		l.spawn(func() {
			mine := 0
			for c.Send(ctx, 1) == nil {
				mine++
			}
			sent[id] = mine
		})
		receive := sevent.During(c.OnRecv(), func(tx *stm.Tx) { acted[id].Set(tx, acted[id].Get(tx)+1) })
		l.count(func(int) bool { _, err := receive.Sync(ctx); return err == nil })
	}
	return l.trial(c.Close, func() error {
		actions := 0
		for i := range acted {
			actions += acted[i].Load()
		}
		return errors.Join(expect("the number of messages", l.done(), sum(sent)), expect("the number of actions", actions, sum(sent)))
	})
}

package workloads

import (
	"errors"

	"github.com/tandem/tandem/stmprof"
)

func profilerWorkloads() []Workload {
	return []Workload{
		profiled("profiler", "a transfer while stmprof samples", stmPairs(false)),
		profiled("profiler-retry", "a round trip by retry while stmprof samples", roundTrip("", varPipe).Setup),
	}
}

func profiled(name, about string, setup func(Params) Trial) Workload {
	on := func(p Params) Trial {
		profiler, err := stmprof.Start(stmprof.Options{})
		trial := setup(p)
		if errors.Is(err, stmprof.ErrRunning) { // which serves as well
			return trial
		}
		return Trial{trial.Run, func(ops int) error {
			profiler.Stop()
			if profiler.Stats().Commits < uint64(ops) {
				return errors.Join(trial.Check(ops), errors.New("the profiler missed commits"))
			}
			return trial.Check(ops)
		}}
	}
	return Workload{
		Name: name, About: about, Scaling: true,
		Approaches: []Approach{{Name: "on", Setup: on}, {Name: "off", Setup: setup}},
	}
}

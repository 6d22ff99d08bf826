// Package workloads holds the workloads that Tandem measures itself by. To add one,
// write it in the file of its subject, and list it in [All].
package workloads

import "slices"

// These say what the ratio of a workload on scale means, which its one line cannot.
const (
	tenfold = "What does ten times the size cost?"
	crowds  = "What does a crowd of waiters cost?"
)

// All returns the workloads, in the order in which they are run.
func All() []Workload {
	const locks = "Is a transaction cheaper than a lock?"
	return slices.Concat(
		asking(locks, transferWorkloads(), []Workload{bankWorkload()}, readWorkloads()),
		asking("Is waiting in a transaction cheaper than a channel?", retryWorkloads(), blockingWorkloads()),
		asking("Does everybody get a turn?", []Workload{poolWorkload(), visitorWorkload()}),
		asking(locks, mapWorkloads()),
		asking("Are Tandem's channels cheaper than Go's?", eventWorkloads(), networkWorkloads()),
		asking("Are callbacks and scopes cheaper than goroutines?", schedWorkloads(), []Workload{filesWorkload(), encryptWorkload()}),
		asking(locks, []Workload{leeWorkload(), vacationWorkload()}),
		profilerWorkloads(),
		crowdWorkloads(), watchedWorkloads(),
	)
}

// asking gives the question to those of the workloads that compare two systems.
func asking(question string, workloads ...[]Workload) []Workload {
	all := slices.Concat(workloads...)
	for i := range all {
		if !all[i].Scaling {
			all[i].Question = question
		}
	}
	return all
}

// Package tandem is concurrency that composes: software transactional memory that
// can wait and choose, and on it blocking data structures, channels with choice,
// scopes and an executor. This package exports nothing; import those below.
//
// A transaction runs a function whose reads and writes take effect at one instant,
// or not at all. This one waits until there is enough to move:
//
//	stm.Atomically(func(tx *stm.Tx) {
//		retry.Unless(tx, from.Get(tx) >= 30)
//		from.Set(tx, from.Get(tx)-30)
//		to.Set(tx, to.Get(tx)+30)
//	})
//
// The function may run more than once, so it must have no other effects.
//
// # Transactions
//
// Start here, with the first three.
//
//   - [github.com/tandem/tandem/stm] runs transactions and snapshots.
//   - [github.com/tandem/tandem/tvar] has the variables that they use.
//   - [github.com/tandem/tandem/retry] makes one wait for a change.
//   - [github.com/tandem/tandem/orelse] chooses among alternatives.
//   - [github.com/tandem/tandem/tmvar] has boxes for one value.
//   - [github.com/tandem/tandem/tdata] has queues, maps, tables, semaphores and more.
//
// # Events and scheduling
//
//   - [github.com/tandem/tandem/sevent] makes waits into values that combine.
//   - [github.com/tandem/tandem/schan] has channels, barriers and clocks.
//   - [github.com/tandem/tandem/task] starts goroutines and joins them.
//   - [github.com/tandem/tandem/sched] runs callbacks and fibers on workers.
//   - [github.com/tandem/tandem/spoll] turns connections into events.
//
// # Tools
//
//   - [github.com/tandem/tandem/cmd/stmvet] finds effects in transactions.
//   - [github.com/tandem/tandem/stmtest] tries a test under many schedules.
//   - [github.com/tandem/tandem/stmprof] shows contended locks, conflicts and waits.
//   - [github.com/tandem/tandem/bench] measures a workload of your own.
//   - [github.com/tandem/tandem/cmd/stmbench] measures the built-in ones.
//
// The manual is in the module's docs folder, and begins with guide.md. The examples
// folder has whole programs.
package tandem

package workloads

import (
	"context"
	"errors"
	"runtime"
	"sync"
	"sync/atomic"
	"time"

	"github.com/tandem/tandem/bench/internal/settings"
	"github.com/tandem/tandem/stm"
	"github.com/tandem/tandem/tdata"
	"github.com/tandem/tandem/tvar"
)

// crowdWorkloads ask whether an operation costs more among many goroutines than
// among few. A further shape needs a row here, and two Setups that each build a load.
func crowdWorkloads() []Workload {
	return []Workload{
		crowdShape("queue", "pass an item through a queue of 16; half of the goroutines put, and half take",
			5, stmStages(1), "channel", channelStages(1)),
		crowdShape("pipeline", "pass an item through two queues of 16; the middle stage takes and puts in one step",
			25, stmStages(2), "channels", channelStages(2)),
		crowdShape("transfers", "transfer between two of 1,024 accounts, while an audit sums them all every 1 ms",
			5, audited(stmLedger), "mutex", audited(mutexLedger)),
		crowdedChanWorkload(),
	}
}

// crowdShape has target as the most that an operation may cost in the crowd, over its cost among 20.
func crowdShape(name, about string, target float64, setup func(Params) Trial, baseline string, baselineSetup func(Params) Trial) Workload {
	few := func(p *Params) { p.Goroutines = 20 }
	return Workload{
		Name: "crowd-" + name, About: about, Target: target, Scaling: true,
		Question: "What does an operation cost among 20,000 goroutines, over its cost among 20?",
		Params:   Params{Goroutines: 20_000}, Axes: []Axis{settings.Goroutines}, Focus: OnLoad, Family: "crowd",
		Approaches: []Approach{
			{Name: "stm", Setup: setup}, {Name: "stm among 20", Setup: setup, Adjust: few},
			{Name: baseline, Setup: baselineSetup}, {Name: baseline + " among 20", Setup: baselineSetup, Adjust: few},
		},
	}
}

const crowdedCapacity = 16

// stageSize shares the goroutines among the stages before, between and after the queues.
func stageSize(p Params, queues int) int { return max(1, p.Goroutines/(queues+1)) }

// stmStages passes items along a row of queues.
func stmStages(length int) func(Params) Trial {
	return func(p Params) Trial {
		l, queues := newLoad(), make([]*tdata.Queue[int], length)
		for i := range queues {
			queues[i] = tdata.NewBoundedQueue[int](crowdedCapacity)
		}
		// A step does nothing once the load is stopped. On an engine that has
		// collapsed, one more commit for each of the crowd could take minutes.
		try := func(step func(*stm.Tx) error) bool {
			return stm.AtomicallyContext(context.Background(), func(tx *stm.Tx) error {
				if l.stopped.Load() {
					return tdata.ErrClosed
				}
				return step(tx)
			}) == nil
		}
		put := func(tx *stm.Tx) error { return queues[0].Put(tx, 1) }
		take := func(tx *stm.Tx) error { _, err := queues[length-1].Take(tx); return err }
		sent := make([]int, stageSize(p, length))
		for id := range sent {
			l.spawn(func() {
				mine := 0
				for try(put) {
					mine++
				}
				sent[id] = mine
			})
			for i := 1; i < length; i++ {
				move := func(tx *stm.Tx) error {
					v, err := queues[i-1].Take(tx)
					if err != nil {
						return err
					}
					return queues[i].Put(tx, v)
				}
				l.repeat(func() { try(move) })
			}
			l.count(func(int) bool { return try(take) })
		}
		return l.trial(func() {
			stm.Atomically(func(tx *stm.Tx) {
				for _, q := range queues {
					q.Close(tx)
				}
			})
		}, func() error {
			left := 0
			for _, q := range queues {
				left += stm.Eval(q.Len)
			}
			return expect("the number of items taken or left", l.done()+left, sum(sent))
		})
	}
}

// channelStages passes items along a row of channels. They are closed one after the
// other at the end, since a select on a shared channel would slow every operation.
func channelStages(length int) func(Params) Trial {
	return func(p Params) Trial {
		l, chans, senders := newLoad(), make([]chan int, length), make([]sync.WaitGroup, length)
		sent := make([]int, stageSize(p, length))
		for i := range chans {
			chans[i] = make(chan int, crowdedCapacity)
			senders[i].Add(len(sent))
		}
		for id := range sent {
			l.spawn(func() {
				defer senders[0].Done()
				mine := 0
				for ; !l.stopped.Load(); mine++ {
					chans[0] <- 1
				}
				sent[id] = mine
			})
			for i := 1; i < length; i++ {
				l.spawn(func() {
					defer senders[i].Done()
					for v := range chans[i-1] {
						chans[i] <- v
					}
				})
			}
			l.count(func(int) bool { _, open := <-chans[length-1]; return open })
		}
		return l.trial(func() {
			for i := range chans {
				senders[i].Wait()
				close(chans[i])
			}
		}, func() error { return expect("the number of items taken", l.done(), sum(sent)) })
	}
}

const (
	auditedAccounts = 1024
	auditPause      = time.Millisecond
	// yieldEvery makes the whole crowd take part. A goroutine that never blocks keeps its
	// core for 10 ms, so a second would otherwise see only a few hundred of them.
	yieldEvery = 64
)

// A ledger is accounts that sum to 0. A transfer may do nothing once stopped is set.
type ledger struct {
	transfer func(from, to int)
	total    func() int
}

func audited(open func(stopped *atomic.Bool) ledger) func(Params) Trial {
	return func(p Params) Trial {
		l := newLoad()
		accounts, wrong := open(&l.stopped), 0
		l.repeat(func() {
			if accounts.total() != 0 {
				wrong++
			}
			time.Sleep(auditPause)
		})
		for id := range p.Goroutines {
			w := NewWorker(id, Params{Variables: auditedAccounts})
			l.count(func(done int) bool {
				if done%yieldEvery == yieldEvery-1 {
					runtime.Gosched()
				}
				from, to, _ := visitArgs(w, auditedAccounts)
				accounts.transfer(from, to)
				return !l.stopped.Load()
			})
		}
		return l.trial(func() {}, func() error {
			return errors.Join(expect("the number of wrong audits", wrong, 0), expect("the sum of the accounts", accounts.total(), 0))
		})
	}
}

func stmLedger(stopped *atomic.Bool) ledger {
	accounts := make([]tvar.Var[int], auditedAccounts)
	return ledger{
		transfer: func(from, to int) {
			stm.Atomically(func(tx *stm.Tx) {
				if !stopped.Load() {
					accounts[from].Set(tx, accounts[from].Get(tx)-1)
					accounts[to].Set(tx, accounts[to].Get(tx)+1)
				}
			})
		},
		total: func() int {
			return stm.Eval(func(tx *stm.Tx) (total int) {
				for i := range accounts {
					total += accounts[i].Get(tx)
				}
				return total
			})
		},
	}
}

func mutexLedger(*atomic.Bool) ledger {
	var mu sync.Mutex
	accounts := make([]int, auditedAccounts)
	return ledger{
		transfer: func(from, to int) {
			mu.Lock()
			accounts[from]--
			accounts[to]++
			mu.Unlock()
		},
		total: func() int {
			mu.Lock()
			defer mu.Unlock()
			return sum(accounts)
		},
	}
}

package tdata_test

import (
	"cmp"
	"context"
	"fmt"
	"time"

	"github.com/tandem/tandem/stm"
	"github.com/tandem/tandem/tdata"
)

// One transaction takes a job and a permit, and records the job as running. It
// waits until it can do all three.
func Example() {
	var jobs tdata.Queue[string]
	var running tdata.Set[string]
	slots := tdata.NewSemaphore(2)

	go stm.Atomically(func(tx *stm.Tx) { jobs.TryPut(tx, "backup") })

	fmt.Println(stm.EvalContext(context.Background(), func(tx *stm.Tx) (string, error) {
		job, err := jobs.Take(tx)
		slots.Acquire(tx, 1)
		running.Add(tx, job)
		return job, err
	}))
	// Output: backup <nil>
}

func ExampleQueue() {
	q := tdata.NewBoundedQueue[int](1)
	ctx := context.Background()
	go func() {
		for i := range 3 {
			_ = q.PutContext(ctx, i)
		}
		stm.Atomically(q.Close)
	}()
	for {
		v, err := q.TakeContext(ctx)
		if err != nil {
			fmt.Println(err)
			return
		}
		fmt.Println(v)
	}
	// Output:
	// 0
	// 1
	// 2
	// tdata: closed
}

func ExampleMap() {
	var owners tdata.Map[string, string]
	stm.Atomically(func(tx *stm.Tx) { owners.Set(tx, "draft.txt", "editor") })
	stm.Atomically(func(tx *stm.Tx) { // nobody sees both names, or neither
		if owner, ok := owners.Get(tx, "draft.txt"); ok {
			owners.Delete(tx, "draft.txt")
			owners.Set(tx, "final.txt", owner)
		}
	})
	stm.Snapshot(func(tx *stm.Tx) {
		for file, owner := range owners.All(tx) {
			fmt.Println(file, owner)
		}
	})
	// Output: final.txt editor
}

func ExampleSortedMap() {
	var rooms tdata.SortedMap[int, string]
	stm.Atomically(func(tx *stm.Tx) {
		rooms.Set(tx, 204, "lab")
		rooms.Set(tx, 101, "lobby")
		rooms.Set(tx, 201, "library")
	})
	stm.Snapshot(func(tx *stm.Tx) {
		for number, name := range rooms.Range(tx, 200, 300) {
			fmt.Println(number, name)
		}
	})
	// Output:
	// 201 library
	// 204 lab
}

func ExampleSortedMapFunc() {
	agenda := tdata.NewSortedMapFunc[time.Time, string](time.Time.Compare)
	now := time.Now()
	stm.Atomically(func(tx *stm.Tx) {
		agenda.Set(tx, now.Add(time.Hour), "lunch")
		agenda.Set(tx, now.Add(time.Minute), "coffee")
	})
	fmt.Println(stm.Eval(func(tx *stm.Tx) string {
		_, next, _ := agenda.Min(tx)
		return next
	}))
	// Output: coffee
}

func ExampleTable() {
	type user struct {
		id         int
		mail, team string
	}
	users := tdata.NewTable(func(u user) int { return u.id })
	byMail := tdata.NewUniqueIndex(users, func(u user) string { return u.mail })
	byTeam := tdata.NewIndex(users, func(u user) string { return u.team })

	for _, u := range []user{{2, "root", "ops"}, {1, "backup", "ops"}, {3, "root", "web"}} {
		fmt.Println(stm.Eval(func(tx *stm.Tx) error { return users.Put(tx, u) }))
	}
	stm.Snapshot(func(tx *stm.Tx) {
		fmt.Println(byMail.Get(tx, "root"))
		for u := range byTeam.Equal(tx, "ops") {
			fmt.Println(u.id, u.mail)
		}
	})
	// Output:
	// <nil>
	// <nil>
	// tdata: duplicate key in a unique index
	// {2 root ops} true
	// 1 backup
	// 2 root
}

func ExampleLimiter() {
	logins := tdata.NewLimiter(time.Minute, 2)
	allow := func(tx *stm.Tx) bool { return logins.TryAcquire(tx, 1) }
	fmt.Println(stm.Eval(allow), stm.Eval(allow), stm.Eval(allow))
	// Output: true true false
}

func ExampleSet() {
	var seen tdata.Set[string]
	visit := func(tx *stm.Tx) bool { return seen.Add(tx, "/index") }
	fmt.Println(stm.Eval(visit), stm.Eval(visit))
	// Output: true false
}

func ExamplePriorityQueue() {
	q := tdata.NewPriorityQueue(func(a, b string) int { return cmp.Compare(len(a), len(b)) })
	for _, word := range []string{"three", "one", "two"} {
		stm.Atomically(func(tx *stm.Tx) { _ = q.Put(tx, word) })
	}
	fmt.Println(stm.Eval(q.Drain))
	// Output: [one two three]
}

func ExampleBroadcast() {
	var news tdata.Broadcast[string]
	first, second := stm.Eval(news.Subscribe), stm.Eval(news.Subscribe)
	stm.Atomically(func(tx *stm.Tx) { _ = news.Put(tx, "hello") })
	fmt.Println(stm.EvalContext(context.Background(), first.Take))
	fmt.Println(stm.EvalContext(context.Background(), second.Take))
	// Output:
	// hello <nil>
	// hello <nil>
}

func ExamplePromise() {
	var answer tdata.Promise[int]
	go stm.Atomically(func(tx *stm.Tx) { answer.Resolve(tx, 42) })
	fmt.Println(stm.EvalContext(context.Background(), answer.Get))
	// Output: 42 <nil>
}

func ExampleCounter() {
	var hits tdata.Counter
	for range 3 {
		stm.Atomically(func(tx *stm.Tx) { hits.Add(tx, 1) })
	}
	fmt.Println(stm.Eval(hits.Get))
	// Output: 3
}

func ExampleSemaphore() {
	cores, gigabytes := tdata.NewSemaphore(4), tdata.NewSemaphore(16)
	stm.Atomically(func(tx *stm.Tx) { // both or neither
		cores.Acquire(tx, 2)
		gigabytes.Acquire(tx, 10)
	})
	fmt.Println(stm.Eval(cores.Available), stm.Eval(gigabytes.Available))
	// Output: 2 6
}

func ExampleRWLock() {
	var source, target tdata.RWLock
	stm.Atomically(func(tx *stm.Tx) { // no order to get wrong
		source.RLock(tx)
		target.Lock(tx)
	})
	fmt.Println("copying")
	stm.Atomically(func(tx *stm.Tx) {
		source.RUnlock(tx)
		target.Unlock(tx)
	})
	// Output: copying
}

package task_test

import (
	"context"
	"fmt"
	"strings"
	"time"

	"github.com/tandem/tandem/sevent"
	"github.com/tandem/tandem/task"
)

func ExampleRun() {
	err := task.Run(context.Background(), func(ctx context.Context, s *task.Scope) error {
		answer := task.Fork(s, func(context.Context) (int, error) { return 6 * 7, nil })
		v, err := sevent.Timeout(answer.OnAwait(), time.Minute).Sync(ctx)
		fmt.Println(v)
		return err
	})
	fmt.Println(err)
	// Output:
	// 42
	// <nil>
}

func ExampleWindow() {
	words := []string{"one", "two", "three"}
	fmt.Println(task.Window(context.Background(), len(words), 2, func(_ context.Context, i int) (string, error) {
		return strings.ToUpper(words[i]), nil
	}))
	// Output: [ONE TWO THREE] <nil>
}

func ExampleRendezvous() {
	var r task.Rendezvous[string]
	defer r.Cancel()
	name, size := task.NewTrigger[string](&r, "name"), task.NewTrigger[int](&r, "size")
	go name.Fire("notes.txt") // as the callbacks of two operations would
	go size.Fire(512)

	if _, err := sevent.Timeout(r.OnWait(), time.Minute).Sync(context.Background()); err == nil {
		fmt.Println(name.Value())
		fmt.Println(size.Value())
	}
	// Output:
	// notes.txt true
	// 512 true
}

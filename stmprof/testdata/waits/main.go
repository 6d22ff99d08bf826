// Waits blocks a goroutine in each of three ways, and prints what Blocked says of them.
// Given a file, it writes a profile there by which every call on their stacks is hot.
package main

import (
	"bytes"
	"context"
	"fmt"
	"log"
	"os"
	"runtime/pprof"
	"slices"
	"time"

	"github.com/google/pprof/profile"

	"github.com/tandem/tandem/retry"
	"github.com/tandem/tandem/schan"
	"github.com/tandem/tandem/stm"
	"github.com/tandem/tandem/stmprof"
	"github.com/tandem/tandem/tmvar"
	"github.com/tandem/tandem/tvar"
)

var (
	channel schan.Chan[int]
	box     tmvar.MVar[int]
	ready   tvar.Var[bool]
)

func main() {
	p, err := stmprof.Start(stmprof.Options{})
	check(err)
	stmprof.Name(&channel, "channel")
	stmprof.Name(&box, "box")
	stmprof.Name(&ready, "ready")
	go channel.Recv(context.Background())
	go box.Take(context.Background())
	go stm.Atomically(func(tx *stm.Tx) { retry.Unless(tx, ready.Get(tx)) })

	var on []string
	for deadline := time.Now().Add(10 * time.Second); len(on) < 3 && time.Now().Before(deadline); {
		time.Sleep(10 * time.Millisecond)
		on = nil
		for _, w := range p.Blocked() {
			on = append(on, w.On...)
		}
	}
	slices.Sort(on)
	fmt.Println(on)
	if len(os.Args) > 1 {
		writeHotCalls(os.Args[1])
	}
}

func writeHotCalls(file string) {
	var encoded bytes.Buffer
	check(pprof.Lookup("goroutine").WriteTo(&encoded, 0))
	stacks, err := profile.Parse(&encoded)
	check(err)
	stacks.SampleType[0] = &profile.ValueType{Type: "samples", Unit: "count"}
	for _, s := range stacks.Sample { // the compiler looks only at the top of a stack
		for i := 1; i < len(s.Location); i++ {
			stacks.Sample = append(stacks.Sample, &profile.Sample{Value: s.Value, Location: s.Location[i:]})
		}
	}
	encoded.Reset()
	check(stacks.Write(&encoded))
	check(os.WriteFile(file, encoded.Bytes(), 0o600))
}

func check(err error) {
	if err != nil {
		log.Fatal(err)
	}
}

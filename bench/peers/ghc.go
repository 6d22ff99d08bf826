package main

import (
	"bufio"
	"cmp"
	"context"
	_ "embed"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"

	"github.com/tandem/tandem/bench"
)

//go:embed Peer.hs
var haskellSource []byte

type haskellPeer struct{ name, binary string }

// compileHaskell returns nil if there is no ghc.
func compileHaskell(ctx context.Context, dir string) (*haskellPeer, error) {
	version, err := exec.CommandContext(ctx, "ghc", "--numeric-version").Output()
	if errors.Is(err, exec.ErrNotFound) {
		return nil, nil
	}
	source, binary := filepath.Join(dir, "Peer.hs"), filepath.Join(dir, "peer.exe")
	err = cmp.Or(err, os.WriteFile(source, haskellSource, 0o600))
	if err != nil {
		return nil, err
	}
	out, err := exec.CommandContext(ctx, "ghc", "-O2", "-threaded", "-rtsopts", "-o", binary, source).CombinedOutput()
	if err != nil {
		return nil, fmt.Errorf("ghc: %w\n%s", err, out)
	}
	return &haskellPeer{"GHC " + strings.TrimSpace(string(version)), binary}, nil
}

// approach drives a Haskell process through a pipe, in batches that are long
// beside the pipe's delay. It gets one core for each goroutine of the workload,
// since GHC passes messages fastest on one.
func (h *haskellPeer) approach(w bench.Workload) bench.Approach {
	cores := max(1, w.Params.Goroutines)
	setup := func(p bench.Params) bench.Trial {
		cmd := exec.Command(h.binary, w.Name, strconv.Itoa(p.Variables), "+RTS", "-A16m", "-N"+strconv.Itoa(cores))
		cmd.Stderr = os.Stderr
		requests, inErr := cmd.StdinPipe()
		out, outErr := cmd.StdoutPipe()
		failure := cmp.Or(inErr, outErr, cmd.Start())
		replies, counted := bufio.NewReader(out), 0
		ask := func(n int) {
			if failure == nil {
				_, failure = fmt.Fprintln(requests, n)
			}
			if failure == nil {
				_, failure = fmt.Fscanln(replies, &counted)
			}
		}
		ask(0) // waits for it to be ready
		return bench.Trial{
			Run: func(_ *bench.Worker, n int) { ask(n) },
			Check: func(ops int) error {
				return errors.Join(failure, requests.Close(), cmd.Wait(), expect(counted, ops))
			},
		}
	}
	return bench.Approach{Name: h.name, Setup: setup, Adjust: func(p *bench.Params) { p.Goroutines = 1 }}
}

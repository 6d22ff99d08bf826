// Flowcontrol shows a sender that needs credit in two windows at once, its
// stream's and its connection's, as in HTTP/2 and QUIC. With locks, this takes a
// condition variable that every change to either window must remember to signal.
package main

import (
	"context"
	"errors"
	"fmt"
	"log"

	"github.com/tandem/tandem/retry"
	"github.com/tandem/tandem/stm"
	"github.com/tandem/tandem/tvar"
)

type connection struct{ window tvar.Var[int] }

type stream struct {
	*connection
	credit tvar.Var[int]
	reset  tvar.Var[bool]
}

var errReset = errors.New("the stream was reset")

// reserve takes up to n bytes from both windows, once both have some.
func (s *stream) reserve(tx *stm.Tx, n int) (int, error) {
	if s.reset.Get(tx) {
		return 0, errReset
	}
	n = min(n, s.credit.Get(tx), s.window.Get(tx))
	retry.Unless(tx, n > 0)
	s.grant(tx, -n)
	return n, nil
}

func (s *stream) grant(tx *stm.Tx, n int) {
	s.credit.Set(tx, s.credit.Get(tx)+n)
	s.window.Set(tx, s.window.Get(tx)+n)
}

// write hands data to send, in frames that fit.
func (s *stream) write(ctx context.Context, data string, send func(frame string)) error {
	for data != "" {
		n, err := stm.EvalContext(ctx, func(tx *stm.Tx) (int, error) { return s.reserve(tx, len(data)) })
		if err != nil {
			return err
		}
		send(data[:n])
		data = data[n:]
	}
	return nil
}

func main() {
	s := &stream{connection: new(connection)}
	s.window.Store(8)
	s.credit.Store(5)
	err := s.write(context.Background(), "hello, world", func(frame string) {
		fmt.Printf("%q\n", frame)
		go stm.Atomically(func(tx *stm.Tx) { s.grant(tx, len(frame)) }) // the peer has read it
	})
	if err != nil {
		log.Fatal(err)
	}
}

package workloads

import (
	"bytes"
	"context"
	"crypto/aes"
	"crypto/cipher"
	"encoding/binary"
	"errors"
	"sync"

	"github.com/tandem/tandem/sched"
)

// encryptWorkload has the shape of a file server that encrypts: each client's cipher
// is under that client's colour, and the rest of the server under one.
func encryptWorkload() Workload {
	return Workload{
		Name: "encrypt", About: "256 times, find a block of 64 KB under one colour and seal it by AES-GCM under a client's, on two workers", Scaling: true,
		Approaches: []Approach{{Name: "sched", Setup: encrypting(2)}, {Name: "one worker", Setup: encrypting(1)}},
	}
}

const (
	sealedSize   = 64 << 10
	storedBlocks = 4
	clients      = 16
	serverColor  = -1
)

// A client is guarded by its colour.
type client struct {
	cipher.AEAD
	sent          int // which numbers the nonces
	nonce         [12]byte
	plain, sealed []byte // the last block

	_ [128]byte // clients are written by different cores
}

func newClient(id int) *client {
	block, err := aes.NewCipher(bytes.Repeat([]byte{byte(id)}, 16))
	must(err)
	gcm, err := cipher.NewGCM(block)
	must(err)
	return &client{AEAD: gcm, sealed: bytes.Repeat([]byte{1}, sealedSize+gcm.Overhead())}
}

func (c *client) seal(block []byte) {
	c.sent++
	binary.BigEndian.PutUint64(c.nonce[:], uint64(c.sent))
	c.plain, c.sealed = block, c.Seal(c.sealed[:0], c.nonce[:], block, nil)
}

func (c *client) check() error {
	opened, err := c.Open(nil, c.nonce[:], c.sealed, nil)
	if c.sent > 0 && (err != nil || !bytes.Equal(opened, c.plain)) {
		return errors.New("a client cannot open its last block")
	}
	return nil
}

// A blockServer's blocks and count are guarded by serverColor.
type blockServer struct {
	executor *sched.Executor[int]
	clients  [clients]*client
	blocks   map[int][]byte
	served   int
}

// request makes n requests, each when the last has been answered, as a client would.
func (s *blockServer) request(id, n int, done func()) {
	if n == 0 {
		done()
		return
	}
	must(s.executor.Submit(sched.Job[int]{Color: serverColor, Run: func() {
		s.served++
		block := s.blocks[s.served%storedBlocks]
		must(s.executor.Submit(sched.Job[int]{Color: id, Run: func() { s.clients[id].seal(block); s.request(id, n-1, done) }}))
	}}))
}

func encrypting(workers int) func(Params) Trial {
	const each = 16 // requests by a client, so that the workers are seldom idle at the end
	return func(Params) Trial {
		s := &blockServer{executor: sched.New(sched.Options[int]{Workers: workers}), blocks: map[int][]byte{}}
		for i := range storedBlocks {
			s.blocks[i] = bytes.Repeat([]byte{byte(i)}, sealedSize)
		}
		for id := range s.clients {
			s.clients[id] = newClient(id)
		}
		return Trial{
			Run: func(_ *Worker, n int) {
				var busy sync.WaitGroup
				busy.Add(clients)
				for id := range clients {
					s.request(id, n*each, busy.Done)
				}
				busy.Wait()
			},
			Check: func(ops int) error {
				err := errors.Join(s.executor.Shutdown(context.Background()), expect("the number of blocks found", s.served, ops*each*clients))
				for _, c := range s.clients {
					err = errors.Join(err, c.check(), expect("the number of blocks sealed", c.sent, ops*each))
				}
				return err
			},
		}
	}
}

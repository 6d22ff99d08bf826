package sched

import (
	"errors"
	"fmt"
	"syscall"
)

// macOS supports system calls only through its C library, of which package syscall has select
// and kqueue, but not poll.

// wordBits is the size of a word of a syscall.FdSet.
const wordBits = 32

// isReady asks by select if it can, since kqueue needs a descriptor of its own. A hang-up or
// an error counts as ready, since a Read or Write would return at once.
func isReady(fd int, writing bool) (bool, error) {
	ask := askSelect
	if fd >= len(syscall.FdSet{}.Bits)*wordBits {
		ask = askKqueue
	}
	ready, err := ask(fd, writing)
	for errors.Is(err, syscall.EINTR) {
		ready, err = ask(fd, writing)
	}
	if err != nil {
		return false, fmt.Errorf("sched: asking whether a connection is ready: %w", err)
	}
	return ready, nil
}

func askSelect(fd int, writing bool) (bool, error) {
	var reads, writes syscall.FdSet
	word := &reads.Bits[fd/wordBits]
	if writing {
		word = &writes.Bits[fd/wordBits]
	}
	*word = 1 << (fd % wordBits)
	err := syscall.Select(fd+1, &reads, &writes, nil, new(syscall.Timeval))
	return *word != 0, err
}

func askKqueue(fd int, writing bool) (bool, error) {
	queue, err := syscall.Kqueue() // which no child process inherits
	if err != nil {
		return false, err
	}
	defer func() { _ = syscall.Close(queue) }() // it holds no data
	filter := syscall.EVFILT_READ
	if writing {
		filter = syscall.EVFILT_WRITE
	}
	var change, found [1]syscall.Kevent_t
	syscall.SetKevent(&change[0], fd, filter, syscall.EV_ADD)
	n, err := syscall.Kevent(queue, change[:], found[:], new(syscall.Timespec))
	return n > 0, err // a refusal, as for a broken pipe, comes as an event too
}

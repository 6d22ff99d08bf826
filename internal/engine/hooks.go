package engine

import "slices"

// OnCommit has f called after tx commits, unless its branch is abandoned.
func (tx *Tx) OnCommit(f func()) {
	tx.CheckLive()
	tx.hooks = append(tx.hooks, f)
}

// CallAll calls each function in order, even if some panic or exit the
// goroutine. The first panic is never recovered, so its stack trace stays whole.
func CallAll(fs []func()) {
	defer func() { callQuietly(fs) }()
	for len(fs) > 0 {
		f := fs[0]
		fs = fs[1:]
		f()
	}
}

// callQuietly calls each function, and drops their panics.
func callQuietly(fs []func()) {
	for _, f := range slices.Backward(fs) {
		defer func() { // deferred, so that Goexit in one does not skip the rest
			defer func() { _ = recover() }()
			f()
		}()
	}
}

package engine

import "github.com/tandem/tandem/internal/prim"

// A View is a snapshot that outlives a call. The snapshot stays open until the view
// is closed and its last reader has left.
type View struct {
	horizon stamp
	// state is viewReader for each Read under way, plus viewClosed. They share a word so
	// that no reader joins after Close, and exactly one call finds the view closed and unread.
	state prim.Uint64
}

const (
	viewClosed = 1 << iota
	viewReader
)

// OpenView returns a view of the present state.
func OpenView() *View {
	CheckNotNested()
	return &View{horizon: openSnapshot()}
}

// Read is Snapshot on v's state. If v is closed, it returns false and does not run body.
func (v *View) Read(body func(*Tx)) bool {
	CheckNotNested()
	if !v.join() {
		return false
	}
	runSnapshot(body, v.horizon, v.leave)
	return true
}

func (v *View) join() bool {
	for {
		state := v.state.Load()
		if state&viewClosed != 0 {
			return false
		}
		if v.state.CompareAndSwap(state, state+viewReader) {
			return true
		}
	}
}

func (v *View) leave() {
	state := v.state.Add(^uint64(viewReader - 1)) // subtracts viewReader
	if state == viewClosed {
		closeSnapshot(v.horizon)
	}
}

// Close turns new readers away, and does not wait for the others. It may be called again.
func (v *View) Close() {
	for {
		state := v.state.Load()
		if !v.state.CompareAndSwap(state, state|viewClosed) {
			continue
		}
		if state == 0 {
			closeSnapshot(v.horizon)
		}
		return
	}
}

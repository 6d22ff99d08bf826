package stm

import (
	"runtime"

	"github.com/tandem/tandem/internal/engine"
)

// A View is the state of all variables at one instant, kept until it is closed. It
// is a [Snapshot] that outlives a call, such as one that serves the pages of a
// listing. Any number of goroutines may read it at once.
//
// Writers never wait for a view. They keep for it the old value of each variable
// that they change while it is open, once however often they change it. So a
// server should limit the number and the age of its views.
//
// A view that is dropped without Close is closed once it is collected. That may
// be much later, and is never if a variable that has changed since leads to it.
//
// Get a View from [OpenSnapshot], and do not copy it.
type View struct {
	_       noCopy
	view    *engine.View // a separate object, or the cleanup would keep the View reachable
	cleanup runtime.Cleanup
}

// noCopy makes go vet report a copy, which the original's cleanup would close.
type noCopy struct{}

func (*noCopy) Lock()   {}
func (*noCopy) Unlock() {}

// OpenSnapshot returns a view of the present state, with every commit that has
// returned. It copies nothing. Like [Snapshot], it is not for use inside a body
// that may run again.
func OpenSnapshot() *View {
	v := &View{view: engine.OpenView()}
	v.cleanup = runtime.AddCleanup(v, (*engine.View).Close, v.view)
	return v
}

// Read is [Snapshot] on v's state: it runs body exactly once, and a write or a retry
// in body panics. A panic in body leaves v open. Read panics if v is closed.
func (v *View) Read(body func(*Tx)) {
	v.needOpened()
	needBody(body != nil)
	wasOpen := v.view.Read(engine.Body(body))
	runtime.KeepAlive(v) // or the cleanup could close the view before Read has joined it
	if !wasOpen {
		panic("stm: Read of a closed View; call Close after the last Read has begun, or open another with stm.OpenSnapshot")
	}
}

// Close releases the old values that only v can see. It does not wait for a Read
// under way, which finishes on its state and releases them then. Closing again
// does nothing.
func (v *View) Close() {
	v.needOpened()
	v.cleanup.Stop()
	v.view.Close()
}

func (v *View) needOpened() {
	if v == nil || v.view == nil {
		panic("stm: nil or zero View; get one from stm.OpenSnapshot")
	}
}

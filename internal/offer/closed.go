package offer

import (
	"reflect"
	"slices"
	"sync"

	"github.com/tandem/tandem/internal/engine"
)

// Closed is ready once its channel is closed.
type Closed <-chan struct{}

const sentToClosed = "sevent: Closed received a value; it is for channels that are only ever closed, so bridge others with schan.FromGo"

func (c Closed) try(m matcher, b *Branch) bool {
	// The news must be read before the channel. The other way round, a close in
	// between would be old news by then, and wake nobody.
	sent := m.self.watcher != nil && m.self.watcher.news.Get(m.tx) == gotValue
	if !sent {
		select {
		case _, sent = <-c:
		default:
			return false
		}
	}
	if sent {
		m.fail(offer{m.self, b, b}, Panic{sentToClosed})
		return true
	}
	return m.commitAlone(m.self, b, nil)
}

func (Closed) perform(*engine.Tx, any) (any, error) { return nil, nil }

// A closeWatcher waits for all of a party's Go channels at once, since Go has no
// callback for them.
type closeWatcher struct {
	news    engine.Var[int]
	stop    chan struct{}
	running sync.WaitGroup
}

const (
	gotClose = iota + 1
	gotValue
)

// maxCases leaves room for stop in the most that reflect.Select takes.
const maxCases = 1<<16 - 1

func needsWatcher(branches []Branch) bool {
	return slices.ContainsFunc(branches, func(b Branch) bool { _, ok := b.Op.(Closed); return ok })
}

func watchClosed(branches []Branch) *closeWatcher {
	w := &closeWatcher{stop: make(chan struct{})}
	var cases []reflect.SelectCase
	for _, b := range branches {
		if c, ok := b.Op.(Closed); ok {
			cases = append(cases, receiveCase(c))
		}
	}
	for some := range slices.Chunk(cases, maxCases) {
		w.running.Go(func() {
			switch i, _, sent := reflect.Select(append(some, receiveCase(w.stop))); {
			case sent:
				w.news.Swap(gotValue)
			case i < len(some):
				w.news.Swap(gotClose)
			}
		})
	}
	return w
}

func receiveCase(c <-chan struct{}) reflect.SelectCase {
	return reflect.SelectCase{Dir: reflect.SelectRecv, Chan: reflect.ValueOf(c)}
}

func (p *Party) stopWatcher() {
	if w := p.watcher; w != nil {
		close(w.stop)
		w.running.Wait()
		p.watcher = nil
	}
}
